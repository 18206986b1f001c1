"""Physical assets, the one dispatch model, its solvers and its audit."""
