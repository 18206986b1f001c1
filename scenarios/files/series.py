"""What the rest of the project uses of time series."""

from scenarios.files.align import align
from scenarios.files.describe import describe_series
from scenarios.files.series_reader import Series, read_series, value_columns
from scenarios.files.sources import SeriesSource

__all__ = ["Series", "SeriesSource", "align", "describe_series", "read_series", "value_columns"]
