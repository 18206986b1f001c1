"""Zones, steps and edges that a file only hints at."""

import pandas as pd
import pytest

from grid.errors import InputError
from scenarios.files.series import align
from scenarios.loading import load_scenario
from tests.helpers import assert_faults, faults, write_scenario


def stamped(header="time", cells="", start="2024-07-10", count=24, minutes=60, form="%Y-%m-%d %H:%M"):
    times = pd.date_range(start, periods=count, freq=f"{minutes}min")
    return f"{header},load\n" + "".join(f"{t:{form}}{cells},5\n" for t in times)


def numbered(header, count):
    return f"{header},load\n" + "".join(f"{i + 1},5\n" for i in range(count))


def hours_east(series):
    return (pd.Timestamp("2024-07-10").timestamp() - series.first) / 3600


@pytest.mark.parametrize(
    ("header", "cells", "zone", "hours"),
    [
        ("time,tz", ",America/Denver", "UTC", -6),
        ("time,time_zone", ",PT", "UTC", -7),
        ("Time (PT)", "", "UTC", -7),
        ("Time (PT)", "", "Europe/Lisbon", 1),
        ("time_et", "", "UTC", -4),
        ("Date et heure", "", "Europe/Paris", 2),
        ("Time (JST)", "", "UTC", 9),
        ("Time (NZDT)", "", "UTC", 13),
        ("Time (ACST)", "", "UTC", 9.5),
        ("Time (MSK)", "", "UTC", 3),
        ("Time (EDT)", "", "UTC", -4),
        ("Time (Europe/Paris)", "", "UTC", 2),
        ("Time (Etc/GMT+5)", "", "UTC", -5),
        ("Date/Time", "", "UTC", 0),
        ("Time (IST)", "", "Asia/Kolkata", 5.5),
        ("Time (CST)", "", "Asia/Shanghai", 8),
    ],
)
def test_a_stated_zone_is_used(read, header, cells, zone, hours):
    series = read(stamped(header, cells), {"timezone": zone})
    assert (hours_east(series), series.warnings) == (hours, [])


@pytest.mark.parametrize(
    ("header", "cells"), [("Time (IST)", ""), ("Time (Europe/Pariss)", ""), ("time,tz", ",Mountain")]
)
def test_a_doubtful_zone_is_a_warning_until_it_is_set(read, header, cells):
    assert_faults(read(stamped(header, cells), {"timezone": "UTC"}).warnings, ("marked", "`timezone`"))
    series = read(stamped(header, cells), {"timezone": "UTC"}, timezone="UTC+2")
    assert (hours_east(series), series.warnings) == (2, [])


@pytest.mark.parametrize(
    ("header", "count", "scenario", "step", "warnings"),
    [
        ("quarter_hour", 96, None, 15, 0),
        ("Half hour", 48, 60, 30, 0),
        ("Settlement Period", 48, None, 30, 0),
        ("Settlement Period", 48, 60, 60, 1),
        ("ISP", 96, None, 60, 1),
        ("ISP", 96, 15, 15, 0),
        ("period", 48, None, 60, 0),
        ("period", 24, 15, 15, 1),
    ],
)
def test_the_step_of_periods_without_dates(read, header, count, scenario, step, warnings):
    series = read(numbered(header, count), {"step_minutes": scenario})
    assert (series.step_minutes, len(series.warnings)) == (step, warnings)
    assert not read(numbered(header, count), step_minutes=10).warnings


def test_a_zone_that_contradicts_a_loose_label_is_kept_with_a_warning(read):
    series = read(stamped("time,tz", ",America/Denver"), timezone="UTC")
    assert (hours_east(series), len(series.warnings)) == (0, 1)
    series = read(stamped("Time (MT)"), {"timezone": "America/Phoenix"})
    assert (hours_east(series), len(series.warnings)) == (-7, 1)


def test_a_list_of_24_at_another_step(tmp_path):
    write_scenario(tmp_path, demand=str([50] * 24))
    assert not load_scenario(tmp_path).warnings
    assert_faults(load_scenario(tmp_path, {"time.step_minutes": 15}).warnings, ("demand", "6 hours"))


def test_partial_days_in_utc_suggest_a_zone(read):
    series = read(stamped(start="2024-07-09 23:00", form="%Y-%m-%dT%H:%MZ"))
    align({"demand": series}, step_minutes=None, timezone=None)
    assert_faults(series.warnings, ("first day", "time.timezone"), ("last day", "time.timezone"))


def test_a_trading_day_may_be_stamped_at_the_ends(read):
    text = stamped(start="2024-07-10 04:30", count=96, minutes=30)
    assert_faults(read(text).warnings, ("04:00", "`stamps`"))
    series = read(text, stamps="end")
    assert (series.stamps[0], series.warnings) == ("2024-07-10T04:00:00", [])
    india = stamped(start="2024-07-09 18:30", count=48, minutes=30, form="%Y-%m-%dT%H:%MZ")
    assert not read(india, timezone="Asia/Kolkata").warnings


@pytest.mark.parametrize("row", ["{0};{1};1,00{2}.50", '"{0}","{1}","1,00{2}.50"'])
def test_commas_in_dates_and_numbers(read, row):
    times = [f"Oct 26, 2024 {hour}:00 AM" for hour in (12, 1, 2, 3)]
    lines = [row.format(times[i], times[i + 1], i) for i in range(3)]
    header = (";" if ";" in row else ",").join(["Start", "End", "load"])
    assert read("\n".join([header, *lines])).values.tolist() == [1000.5, 1001.5, 1002.5]


def test_tagged_rows_with_a_trailer(read):
    head = '"C","Report"\n"H","Date","Hour Ending","Load"\n"H","Date","HE","MWh"\n'
    rows = "".join(f'"D","11/22/2024","{hour:02}",{hour}\n' for hour in range(1, 25))
    series = read(head + rows + '"T","24 lines"\n')
    assert series.values.tolist() == list(range(1, 25))
    assert_faults(series.warnings, ("skipped", "row 28"))


def test_a_unit_with_nothing_to_convert_to(read):
    assert any("not yet converted" in note for note in read(stamped(), unit="kWh").notes)


@pytest.mark.parametrize(("code", "count"), [(-9999, 1), (-999, 1), (-999.9, 1), (-999.4, 0), (9999, 0)])
def test_a_code_for_a_missing_value(read, code, count):
    series = read(f"hour,load\n1,5\n2,{code}\n", scale=2)
    assert_faults(series.warnings, *[("row 3", "missing value", "`fill`")] * count)


@pytest.mark.parametrize("change", ["bus=3", "owner=X"])
def test_changes_take_only_numeric_columns(tmp_path, change):
    found = faults(write_scenario(tmp_path), [f"generators.changes.cheap.{change}"])
    assert_faults(found, ("generators.changes", "only numeric columns"))


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("All times in UTC", 0),
        ("Time zone: Europe/Paris", 2),
        ("All Hours-Ending are Eastern Standard Time (EST)", -5),
        ('# Units: time in UTC, load in MW\n# {"units": {"time": "UTC", "load": "MW"}, "lat": "1"}', 0),
        ("Generated 2024-08-01 10:00 UTC", -7),
        ("Real-time load in WEST", -7),
    ],
)
def test_a_title_may_name_the_zone(read, title, hours):
    assert hours_east(read(f"{title}\n{stamped()}", {"timezone": "America/Los_Angeles"})) == hours


@pytest.mark.parametrize("title", ["", "# time in UTC, local_time in America/Los_Angeles\n"])
def test_stamps_beside_local_ones(read, title):
    rows = "".join(f"2024-07-10 {h + 7:02}:00,2024-07-10 {h:02}:00,{h}\n" for h in range(12))
    series = read(f"{title}time,local_time,sun\n{rows}", {"timezone": "America/Los_Angeles"})
    assert series.stamps[0] == "2024-07-10T00:00:00-07:00"


def test_real_time_prices_are_values(read):
    assert read(stamped().replace("load", "Real Time LMP")).column == "Real Time LMP"
    with pytest.raises(InputError, match="set `column`"):
        read(stamped("time,Price (Real-time)", ",7"))


@pytest.mark.parametrize(
    "text",
    [
        "time,load\n{rows}\nAn agency (c), 2001-2024\n",
        "time,load\nDate,Number\n{rows}",
        'time,load\n,"Power (MW)"\n{rows}',
        "latitude,longitude,elevation\n52.5,13.4,38\n\ntime,load\n{rows}",
    ],
)
def test_lines_around_the_table(read, text):
    assert read(text.format(rows=stamped().split("\n", 1)[1])).values.tolist() == [5] * 24


def test_a_column_for_each_trading_period(read):
    header = ",".join(["date", *(f"TP{k}" for k in range(1, 51))])
    rows = [
        ",".join([f"2024-04-0{day}", *map(str, range(n)), *[""] * (50 - n)]) for day, n in ((6, 48), (7, 50))
    ]
    series = read("\n".join([header, *rows]), timezone="Pacific/Auckland")
    assert (series.step_minutes, series.values.tolist()) == (30, [*range(48), *range(50)])


@pytest.mark.parametrize("hours", ["01:00|2A:00|2B:00|03:00", "01:00|02:00 (CEST)|02:00 (CET)|03:00"])
def test_marks_on_the_repeated_hour(read, hours):
    rows = [f"2024-10-27 {hour},{k}" for k, hour in enumerate(["00:00", *hours.split("|")])]
    series = read("\n".join(["MTU (CET/CEST),load", *rows]))
    assert series.values.tolist() == [0, 1, 2, 3, 4] and series.stamps[3] == "2024-10-27T02:00:00+01:00"


def test_a_pandas_series_does_not_lose_its_times(tmp_path):
    timed = pd.Series(50.0, pd.date_range("2024-01-01", periods=96, freq="15min"))
    assert_faults(faults(write_scenario(tmp_path), {"demand": timed}), ("demand", "to_csv"))
    assert len(load_scenario(tmp_path, {"demand": timed.reset_index(drop=True)}).horizon) == 96
