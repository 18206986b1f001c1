"""What is refused as too large. Each limit is far above real use and is checked before the work."""

MAX_FILE_BYTES = 250_000_000  # of a table, and of what a workbook or a Parquet file unpacks to
MAX_SETTINGS_BYTES = 10_000_000  # of a TOML file
MAX_CASE_BYTES = 50_000_000  # of a MATPOWER file
MAX_ROWS = 5_000_000
MAX_SHEET_ROWS = 500_000  # a sheet is held in memory whole, its empty cells included
MAX_SHEET_CELLS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000
MAX_PERIODS = 2_000_000

MAX_UNITS = 10_000
MAX_CUSTOMERS = 1_000_000
MAX_ROUNDS = 10_000
MAX_DAYS = 7_500

MAX_FAULTS = 20  # listed for one file; the rest are counted
