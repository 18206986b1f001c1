"""One file for each asset or programme: its data, and its part of the dispatch model."""
