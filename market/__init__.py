"""The Mesa model, the protocols by which agents agree, real time and settlement."""
