"""Whatever dialect a table is written in, it reads back the same; and no content gives a crash."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from grid.errors import InputError
from scenarios.files.series import describe_series
from scenarios.files.table import TableSource, read_table

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t"),
        "marks": st.sampled_from([".", ",", ".,", ",.", ", ", ".'", ",\xa0"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "titles": st.sampled_from([[], [["Export"]], [["Fleet of 2024"], [], ["Made", "2024-01-05"]]]),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "trailing": st.integers(0, 2),
        "places": st.integers(0, 4),
    }
)
numbers = st.floats(-1e7, 1e7)


def write(path, dialect, header, rows):
    """Write the rows, and return their numbers as rounded."""
    decimal, group = dialect["marks"][0], dialect["marks"][1:]

    def spell(cell):
        if isinstance(cell, str):
            return cell
        return f"{cell:,.{dialect['places']}f}".translate({ord("."): decimal, ord(","): group})

    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator=dialect["newline"]
    )
    for row in [*dialect["titles"], list(map(dialect["case"], header)), *rows]:
        writer.writerow([*map(spell, row), *[""] * dialect["trailing"]])
    path.write_bytes(text.getvalue().encode(dialect["encoding"]))
    return [round(row[-1], dialect["places"]) for row in rows]


@seeded
@given(
    dialects,
    st.lists(
        st.tuples(st.sampled_from(["007", "NA", "G1", "Süd, Block 2", 'the "old" one', "1e5"]), numbers),
        min_size=1,
        max_size=8,
    ),
)
def test_a_table_reads_back_or_asks_for_the_decimal_mark(tmp_path, dialect, rows):
    values = write(tmp_path / "t.csv", dialect, ["unit", "p max [MW]"], rows)
    table = read_table(TableSource(file="t.csv"), tmp_path)
    found = table.numbers("p_max")
    if table.faults:
        assert all("set `decimal`" in fault for fault in table.faults)
        table = read_table(TableSource(file="t.csv", decimal=dialect["marks"][0]), tmp_path)
        found = table.numbers("p_max")
    assert table.text("unit") == [name for name, _ in rows]
    assert found.tolist() == values


@seeded
@given(
    dialects,
    st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"]),
    st.sampled_from(["Europe/Berlin", "America/Chicago", "Australia/Adelaide", "Asia/Kolkata"]),
    st.sampled_from(["2023-03-11", "2023-03-25", "2023-04-01", "2023-10-28", "2023-11-04"]),
    st.sampled_from([15, 30, 60]),
)
def test_a_series_reads_back(tmp_path, dialect, form, zone, day, minutes):
    times = pd.date_range(day, periods=2880 // minutes, freq=f"{minutes}min", tz=zone)
    rows = [(time.strftime(form), 37.3 * i - 500) for i, time in enumerate(times)]
    values = write(tmp_path / "s.csv", dialect, ["time", "load"], rows)
    read = describe_series(tmp_path / "s.csv", timezone=zone, decimal=dialect["marks"][0])
    assert read["stamps"] == [time.isoformat() for time in times]
    assert read["values"] == values


cells = st.sampled_from(
    [*"012,;-x", "", "24", "25", "1e999", "24:00", "00:30", "2024-03-31", "2024-10-27 02:00", "03/04/24", '"']
)
headers = st.sampled_from(["hour", "period", "day", "date", "time", "minute", "load", "load", "", "MW"])


@settings(seeded, max_examples=150)
@given(st.lists(headers, min_size=1, max_size=3), st.lists(cells, max_size=12), st.booleans())
def test_any_content_gives_a_series_or_a_message(tmp_path, header, body, zoned):
    rows = [header, *(body[i : i + len(header)] for i in range(0, len(body), len(header)))]
    (tmp_path / "s.csv").write_text("\n".join(map(",".join, rows)))
    try:
        read = describe_series(tmp_path / "s.csv", timezone="Europe/Paris" if zoned else None)
    except InputError as error:
        assert all("s.csv" in fault and "\n" not in fault for fault in error.faults)
    else:
        assert read["values"] == pytest.approx(read["values"])  # nan equals nothing
