"""Results: their summaries, their tables, and the folders that hold them."""
