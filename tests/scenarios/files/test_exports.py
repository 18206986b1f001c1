"""Made-up files in the shapes of operators' exports. The value of period i is 100 + i."""

import pandas as pd
import pytest

from grid.errors import InputError
from scenarios.files.series import describe_series

PARIS, LONDON, EAST = "Europe/Paris", "Europe/London", "America/New_York"
DAYS = {
    PARIS: ["2024-03-31", "2024-10-27", "2024-06-05"],
    LONDON: ["2024-03-31", "2024-10-27", "2024-06-05"],
    EAST: ["2024-03-10", "2024-11-03", "2024-06-05"],
}


class Period:
    def __init__(self, start, minutes):
        step = pd.Timedelta(minutes=minutes)
        self.start, self.end, self.utc = start, start + step, start.tz_convert("UTC")
        self.utc_end, self.wall_end = self.utc + step, start.tz_localize(None) + step
        self.count = (start - start.normalize()) // step + 1  # elapsed since midnight
        self.he, self.quarter = start.hour + 1, start.minute // 15 + 1
        self.flag, self.x = ("Y", "X") if start.fold else ("N", "")
        self.iso = start.isoformat()


# The zone, the step, the lines above the data, and a row.
SHAPES = {
    "ranges": (
        PARIS,
        15,
        '"Time (CET/CEST)","Load [MW] - NL"',
        '"{p.start:%d.%m.%Y %H:%M} - {p.wall_end:%d.%m.%Y %H:%M}","{v}"',
    ),
    "ranges with zones": (
        PARIS,
        60,
        "MTU,Load",
        "{p.start:%d/%m/%Y %H:%M:%S (%Z)} - {p.end:%d/%m/%Y %H:%M:%S (%Z)},{v}",
    ),
    "from and to": (
        PARIS,
        60,
        "Datum von;Datum bis;Load",
        "{p.start:%d.%m.%Y %H:%M};{p.end:%d.%m.%Y %H:%M};{v},00",
    ),
    "date, from and to": (
        PARIS,
        15,
        "Date;Start;End;Load",
        "{p.start:%b %d, %Y;%I:%M %p};{p.end:%I:%M %p};{v}",
    ),
    "hour ranges": (
        PARIS,
        60,
        "Prices in EUR/MWh\n,Hours,Load",
        "{p.start:%d-%m-%Y,%H}\xa0-\xa0{p.wall_end:%H},{v}",
    ),
    "utc and local": (
        PARIS,
        60,
        "HourUTC;HourDK;PriceArea;Load",
        "{p.utc:%Y-%m-%d %H:%M};{p.start:%Y-%m-%d %H:%M};DK1;{v}",
    ),
    "two offsets": (
        PARIS,
        30,
        "utc_timestamp,cet_cest_timestamp,Load",
        "{p.utc:%Y-%m-%dT%H:%M:%SZ},{p.start:%Y-%m-%dT%H:%M:%S%z},{v}",
    ),
    "pandas": (PARIS, 15, ",Load", "{p.start},{v}"),
    "epoch": (PARIS, 60, "timestamp,Load", "{seconds}000,{v}"),
    "compact date": (PARIS, 60, "Data;Ora;Load", "{p.start:%Y%m%d};{p.count};{v}"),
    "date in parts": (PARIS, 60, "Year;Month;Day;Period;Load;", "{p.start:%Y;%m;%d};{p.count};{v};"),
    "settlement periods": (
        LONDON,
        30,
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,Load",
        "{p.start:%d-%b-%y},{p.count},{v}",
    ),
    "published": (
        LONDON,
        30,
        "PublishTime,StartTime,SettlementDate,SettlementPeriod,Load",
        "{p.utc_end:%Y-%m-%dT%H:%MZ},{p.utc:%Y-%m-%dT%H:%MZ},{p.start:%Y-%m-%d},{p.count},{v}",
    ),
    "12-hour clock": (
        EAST,
        60,
        "datetime_beginning_utc,datetime_beginning_ept,Load",
        "{p.utc:%m/%d/%Y %I:%M:%S %p},{p.start:%m/%d/%Y %I:%M:%S %p},{v}",
    ),
    "hour ending": (
        EAST,
        60,
        "OperDay,HourEnding,Load,DSTFlag",
        "{p.start:%m/%d/%Y},{p.he:02}:00,{v},{p.flag}",
    ),
    "24:00": (EAST, 60, "Time,Load", "{p.start:%m/%d/%Y} {p.he:02}:00,{v}"),
    "marked hour": (EAST, 60, "Date,Hr_End,Load", "{p.start:%Y-%m-%d},{p.he:02}{p.x},{v}"),
    "hours from 0": (EAST, 60, "Date,Hour,Load", "{p.start:%Y-%m-%d},{p.start.hour},{v}"),
    "hour and interval": (
        EAST,
        15,
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Load",
        "{p.start:%m/%d/%Y},{p.he},{p.quarter},{p.flag},{v}",
    ),
    "zone column": (
        EAST,
        60,
        '"Time Stamp","Time Zone","Name","Load"',
        '"{p.start:%m/%d/%Y %H:%M:%S}","{p.start:%Z}","N.Y.C.",{v}',
    ),
    "true clock at the end": (EAST, 60, "Local Time at End of Hour,Load", "{p.end:%m/%d/%Y %I:%M:%S %p},{v}"),
    "utc at the end": (
        EAST,
        60,
        "Data Date,Hour Number,UTC Time at End of Hour,Load",
        "{p.start:%m/%d/%Y},{p.count},{p.utc_end:%m/%d/%Y %I:%M:%S %p},{v}",
    ),
    "a.m.": (EAST, 60, "Timestamp (Hour Ending),Load", "{p.end:%m/%d/%Y %I} {meridiem} {p.end:%Z},{v}"),
    "unmarked ends": (EAST, 5, "SETTLEMENTDATE,Load", "{p.end:%Y/%m/%d %H:%M:%S},{v}"),
    "gmt": (
        EAST,
        60,
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,Load",
        "{p.utc:%Y-%m-%dT%H:%M:%S}-00:00,{p.utc_end:%Y-%m-%dT%H:%M:%S}-00:00,{p.start:%Y-%m-%d},{p.he},0,{v}",
    ),
}


def write(path, shape, day, backwards=False):
    zone, minutes, head, row = SHAPES[shape]
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=k) for k in (0, 1))
    starts = pd.date_range(first, last, freq=f"{minutes}min", tz=zone, inclusive="left")
    periods = [Period(start, minutes) for start in starts]
    rows = [
        row.format(p=p, v=100 + i, seconds=int(p.utc.timestamp()), meridiem="ap"[p.end.hour > 11] + ".m.")
        for i, p in enumerate(periods)
    ]
    path.write_text("\n".join([head, *(rows[::-1] if backwards else rows)]), encoding="utf-8")
    return [p.iso for p in periods]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("which", range(3), ids=["spring", "autumn", "summer"])
def test_shape(tmp_path, shape, which):
    zone = SHAPES[shape][0]
    day = DAYS[zone][which]
    for backwards in (False, True):
        stamps = write(tmp_path / "s.csv", shape, day, backwards)
        read = describe_series(tmp_path / "s.csv", column="load", timezone=zone, day=day)
        assert read["stamps"] == stamps
        assert read["values"] == [100 + i for i in range(len(stamps))]


@pytest.mark.parametrize("shape", ["ranges", "utc and local", "two offsets", "pandas", "zone column"])
def test_files_that_show_their_own_clock_need_no_zone(tmp_path, shape):
    day = DAYS[SHAPES[shape][0]][1]
    stamps = write(tmp_path / "s.csv", shape, day)
    assert describe_series(tmp_path / "s.csv", day=day)["stamps"] == stamps


def test_a_clock_change_tells_day_from_month(tmp_path):
    stamps = write(tmp_path / "s.csv", "hour ending", "2024-03-10")
    assert describe_series(tmp_path / "s.csv", timezone=EAST)["stamps"] == stamps
    write(tmp_path / "s.csv", "hour ending", "2024-06-05")
    with pytest.raises(InputError, match="`date_order`"):
        describe_series(tmp_path / "s.csv", timezone=EAST)


def test_a_column_for_each_hour(tmp_path):
    head = "Day Ahead LMPs\n\nDate,Node," + ",".join(f"HE {h}" for h in range(1, 25))
    rows = [
        f"2024-06-05,{node}," + ",".join(str(k + h) for h in range(24)) for node, k in (("A", 0), ("B", 50))
    ]
    (tmp_path / "s.csv").write_text("\n".join([head, *rows]))
    assert describe_series(tmp_path / "s.csv", where={"Node": "B"})["values"] == list(range(50, 74))
    with pytest.raises(InputError, match='set `where` on Node, one of "A", "B"'):
        describe_series(tmp_path / "s.csv")


def test_no_header(tmp_path):
    rows = "".join(f"2024;06;05;{h + 1};{h}.5;\n" for h in range(24))
    (tmp_path / "s.1").write_text(f"MARGINAL;\n{rows}*\n")
    read = describe_series(tmp_path / "s.1", header=["year", "month", "day", "hour", "price"])
    assert (read["stamps"][1], read["values"][1]) == ("2024-06-05T01:00:00", 1.5)


def test_values_in_every_other_row(tmp_path):
    times = pd.date_range("2024-06-05", periods=96, freq="15min")
    rows = [f"France\t{t:%Y-%m-%d\t%H:%M}\t{'' if i % 2 else i}\t" for i, t in enumerate(times)]
    text = "\n".join(["Périmètre\tDate\tHeures\tConsommation", *rows, "Données sans garantie."])
    (tmp_path / "s.xls").write_text(text, encoding="cp1252")
    read = describe_series(tmp_path / "s.xls")
    assert (read["step_minutes"], read["values"]) == (30, list(range(0, 96, 2)))


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_stamps_stored_as_such(tmp_path, kind):
    times = pd.date_range("2024-03-31", periods=23, freq="h", tz=PARIS)
    frame = pd.DataFrame({"load": [1.234 + i for i in range(23)]}, times)
    if kind == "xlsx":
        frame.tz_localize(None).to_excel(tmp_path / "s.xlsx")
    else:
        frame.to_parquet(tmp_path / "s.parquet")
    read = describe_series(tmp_path / f"s.{kind}", timezone=PARIS)
    assert read["stamps"] == [time.isoformat() for time in times]
    assert read["values"] == pytest.approx(frame["load"].tolist())
