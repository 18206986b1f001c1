import pytest

from scenarios.files.series import SeriesSource, read_series


@pytest.fixture
def read(tmp_path):
    def read(text, scenario=None, **settings):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        return read_series(SeriesSource(file="s.csv", **settings), tmp_path, **(scenario or {}))

    return read
