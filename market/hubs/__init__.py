"""How hubs coordinate among themselves."""
