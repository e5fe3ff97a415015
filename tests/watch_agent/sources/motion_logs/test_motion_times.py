"""Loggers' clocks: each spelling and each jump gives the clean readings, or names its cause."""

import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from coughsure.watch_agent.cli import main
from coughsure.watch_agent.sources import SourceError, open_motion
from coughsure.watch_agent.sources.motion_logs import motion_file

G = 9.80665


def trace(count):
    axes = np.random.default_rng(0).normal([0, 0, G], 0.05, (count, 3)).round(4)
    return np.column_stack([np.arange(count) / 50, axes])


CLEAN = trace(300)


def table(header, lead, rows=CLEAN, delimiter=","):
    """`lead` gives the cells before the axes, from a row's number and its time."""
    lines = [f"{lead(i, t)},{x},{y},{z}" for i, (t, x, y, z) in enumerate(rows.tolist())]
    return "\n".join([header, *lines, ""]).replace(",", delimiter)


def wall(time_s, back_s=0, spelling="%F %T.%f"):
    """Three seconds in, it is two o'clock, and the clock may go back."""
    time_s -= back_s * (time_s >= 3)
    return (datetime(2025, 10, 26, 1, 59, 57, tzinfo=UTC) + timedelta(seconds=time_s)).strftime(
        spelling
    )


def ms(time_s):
    return round(time_s * 1000)


def batch(number):
    return 1_750_000_000_000 + number // 10 * 200


CLOCKS = {
    "excel": lambda t: 45822.99999 + t / 86_400,
    "matlab": lambda t: 739782.9 + t / 86_400,
    "julian": lambda t: 2460841.4 + t / 86_400,
    "part of a day, at midnight": lambda t: (0.99997 + t / 86_400) % 1,
    "zone": lambda t: f"{wall(t)}+0100 [Europe/London]",
    "java": lambda t: wall(t, 0, "%FT%T.%f+01:00[Europe/London][u-ca=iso8601]"),
    "javascript": lambda t: wall(t, 0, "%a %b %d %Y %T.%f GMT+0100 (British Summer Time)"),
    "zone changes": lambda t: f"{wall(t, 3600)} ({'GMT' if t >= 3 else 'BST'})",
    "bare zone": lambda t: f"{wall(t)} CEST",
    "zone in words": lambda t: f"{wall(t)} Pacific Daylight Time",
    "go": lambda t: f"{wall(t)} +0000 UTC",
    "year last": lambda t: wall(t, 0, "%a %b %d %T.%f BST %Y"),
    "in brackets": lambda t: f"[{wall(t)}]",
    "dots": lambda t: wall(t, 0, "%F %H.%M.%S.%f"),
    "digits alone": lambda t: int(wall(t, 0, "%Y%m%d%H%M%S%f")[:-3]),
    "digits and a fraction": lambda t: wall(t, 0, "%Y%m%d_%H%M%S.%f"),
    "minutes, past the hour": lambda t: wall(t, 0, "%M:%S.%f"),
    "timedelta": lambda t: f"0 days 00:00:{t:09.6f}",
    ".net": lambda t: 638_855_000_000_000_000 + ms(t) * 10_000,
    "summer time": lambda t: wall(t, 3600),
    "summer time, no date": lambda t: wall(t, 3600, "%T.%f"),
    "midnight": lambda t: round((86_397 + t) % 86_400, 2),
    "16 bits": lambda t: (63_000 + ms(t)) % 2**16,
    "32 bits": lambda t: (ms(t) * 1000 - 3_000_000) % 2**32,
    "32 bits, signed": lambda t: (ms(t) - 3000) % 2**32 - 2**31,
    "wraps at once": lambda t: (65_500 + ms(t)) % 2**16,
    "wraps at the end": lambda t: (59_600 + ms(t)) % 2**16,
}
RESTARTS = {
    "from zero": lambda t: ms(t) % 2000,
    "between the old times": lambda t: ms(t) if t < 3 else ms(t) - 2993,
    "after long": lambda t: ms(t) + 500_000 if t < 3 else ms(t) - 3000,
    "from a default date": lambda t: wall(t) if t >= 3 else wall(t - 8e8),
    "to a default date": lambda t: wall(t, 8e8),
}
LAYOUTS = {
    "r": table('"","time","x","y","z"', lambda i, t: f'"{i + 1}",{t}'),
    "pandas": table(",time,x,y,z", lambda i, t: f"{i},{t}"),
    "one cell short": table("time,x,y,z", lambda i, t: f"{i + 1},{t}"),
    "short and thinned": table("time,x,y,z", lambda i, t: f"{3 * i + i % 2},{wall(t)}"),
    "short and named": table("time,x,y,z", lambda i, t: f"row{i},{t}", delimiter="\t"),
    "short, with ids": table("time,x,y,z", lambda i, t: f"s1-{i},{t}"),
    "short, with a last comma": table("time,x,y,z", lambda i, t: f"{i},{t}")
    .replace("\n", ",\n")
    .replace("z,", "z"),
    "thinned, no header": table("", lambda i, t: f"{2 * i},{t}"),
    "write.table": table('"time","x","y","z"', lambda i, t: f'"{i + 1}",{t}', delimiter=" "),
    "times as index": table(",x,y,z", lambda _, t: wall(t)),
    "short, times as index": table("x,y,z", lambda _, t: t),
    "short, with a rate": table("Sample rate 50 Hz\nx,y,z", lambda i, _: i),
    "index, no header": table("", lambda i, t: f"{i},{t}"),
    "an unnamed last column": table("time,x,y,z", lambda _, t: ms(t))
    .replace("\n", ",7\n")
    .replace("z,7", "z"),
    "named, no header": table("", lambda i, t: f"row{i},{t}"),
    "labels, no header": table("", lambda _, t: f"1600,A,{ms(t)}"),
    "r, no names": table('"","V1","V2","V3","V4"', lambda i, t: f'"{i + 1}",{t}'),
    "pandas, no names": table(",0,1,2,3", lambda i, t: f"{i},{t}"),
    "r, stacked": table("time,x,y,z", lambda i, t: f'"1.{i + 1}",{t}'),
    "minutes": table("Time (min),x,y,z", lambda _, t: t / 60),
    "hours": table("time_h,x,y,z", lambda _, t: t / 3600),
    "a coarse clock, no header": table("", lambda _, t: f"{wall(t)[:19]},{ms(t)}"),
    "no clock yet, no header": table("0,0,0,0\n" * 200, lambda _, t: 45822.9 + t / 86_400),
    "two clocks": table("Arrival_Time,Creation_Time,x,y,z", lambda i, t: f"{batch(i)},{ms(t)}"),
    "a coarse clock first": table("time,uptime_ms,x,y,z", lambda _, t: f"{wall(t)[:19]},{ms(t)}"),
    "two clocks, no header": table("", lambda i, t: f"{9 * 10**13 + ms(t) * 10**6},{batch(i)}"),
    "date and time": table("Date,Time,x,y,z", lambda _, t: wall(t, 0, "%F,%T.%f")),
    "datenum": table("datenum;x;y;z", lambda _, t: 739782.9 + t / 86_400, delimiter=";").replace(
        ".", ","
    ),
    "no clock yet": table("time,x,y,z" + "\n0,0,0,0" * 99, lambda _, t: batch(0) + ms(t)),
    "newest first, summer time": table("time,x,y,z", lambda _, t: wall(t, 3600), CLEAN[::-1]),
    "halves swapped": table("time,x,y,z", lambda _, t: t, np.roll(CLEAN, 150, axis=0)),
    "a late batch": table(
        "time,x,y,z", lambda _, t: t, CLEAN[np.r_[:99, 150:200, 99:150, 200:300]]
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **flags):
        with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
            archive.writestr("motion.csv", text)
        return np.array(list(open_motion(str(tmp_path / "export.zip"), **flags)))

    return read


@pytest.fixture
def pipe(monkeypatch):
    def pipe(fields, rows=CLEAN):
        objects = (
            fields(i, t) | {"x": x, "y": y, "z": z} for i, (t, x, y, z) in enumerate(rows.tolist())
        )
        text = "\n".join(map(json.dumps, objects))
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8"))
        return open_motion("-")

    return pipe


@pytest.mark.parametrize("name", CLOCKS | RESTARTS)
@pytest.mark.parametrize("header", ["time,x,y,z", ""])
def test_every_clock_gives_the_clean_readings(read, name, header, capsys):
    readings = read(table(header, lambda _, t: (CLOCKS | RESTARTS)[name](t)))
    np.testing.assert_allclose(readings, CLEAN, atol=1e-3)
    assert capsys.readouterr().err.count("split the file") == (name in RESTARTS)


@pytest.mark.parametrize("name", CLOCKS | RESTARTS)
def test_every_clock_serves_json_lines_too(pipe, name):
    readings = np.array(list(pipe(lambda _, t: {"time": (CLOCKS | RESTARTS)[name](t)})))
    # Lines are not held back, so the first few after a small jump are taken for late ones.
    assert len(readings) >= len(CLEAN) - 20 * (name == "from zero")
    np.testing.assert_allclose(readings[-50:], CLEAN[-50:], atol=0.1)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_clean_readings(read, name, capsys):
    np.testing.assert_allclose(read(LAYOUTS[name]), CLEAN, atol=1e-3)
    assert not capsys.readouterr().err


def test_json_lines_follow_the_steadier_of_two_clocks(pipe):
    readings = list(pipe(lambda i, t: {"timestamp": batch(i), "sensor_nanos": ms(t) * 10**6}))
    np.testing.assert_allclose(readings, CLEAN, atol=1e-3)


@pytest.mark.parametrize("clock", [lambda t: wall(t - 200, 3600), lambda t: ms(t) % 2**16])
def test_a_long_file_may_jump_anywhere(read, monkeypatch, clock):
    monkeypatch.setattr(motion_file, "REORDER_ROWS", 500)
    rows = trace(12_000)
    np.testing.assert_allclose(read(table("t,x,y,z", lambda _, t: clock(t), rows)), rows, atol=1e-3)


def test_a_stretch_that_comes_twice_counts_once_and_says_so(read, capsys):
    np.testing.assert_allclose(read(table("t,x,y,z", lambda _, t: t) * 2), CLEAN)
    assert capsys.readouterr().err.count("counts once") == 1


@pytest.mark.parametrize("idle", [400, 5000])
def test_idle_zeros_keep_their_time_and_hide_no_unit(read, pipe, monkeypatch, idle):
    monkeypatch.setattr(motion_file, "REORDER_ROWS", 500)
    rows = trace(idle + 100)
    in_g = rows / [1, G, G, G]
    in_g[:idle, 1:] = 0
    np.testing.assert_allclose(read(table("t,x,y,z", lambda _, t: t, in_g))[1:], rows[idle:])
    with pytest.raises(SourceError, match="--units g"):
        list(pipe(lambda _, t: {"t": t}, in_g))


def test_a_stamp_that_failed_is_a_gap(read):
    readings = read(table("t,x,y,z", lambda i, t: 0 if i == 9 else batch(0) + ms(t)))
    np.testing.assert_allclose(readings, np.delete(CLEAN, 9, axis=0))


@pytest.mark.parametrize("unset", ["0", "0000-00-00 00:00:00"])
def test_rows_before_a_written_clock_is_set_are_left_out(read, unset):
    readings = read(table("t,x,y,z" + f"\n{unset},0,0,0" * 9, lambda _, t: wall(t)))
    np.testing.assert_allclose(readings, CLEAN, atol=1e-3)


def test_hours_are_not_taken_for_days(read):
    text = table("t,x,y,z", lambda _, t: t / 3600)
    with pytest.raises(SourceError, match=r"h \(50 Hz\)"):
        read(text)
    np.testing.assert_allclose(read(text, time_units="h"), CLEAN, atol=1e-3)


def test_a_file_of_zeros_is_refused_whatever_the_unit(read):
    with pytest.raises(SourceError, match="every reading is zero"):
        read(table("t,x,y,z", lambda _, t: t, CLEAN * [1, 0, 0, 0]), units="g")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_unit_that_gives_no_sensors_rate_is_refused_with_the_right_one(read, unit):
    with pytest.raises(SourceError, match=r"--time-units days \(50 Hz\)$"):
        read(table("t,x,y,z", lambda _, t: CLOCKS["excel"](t)), time_units=unit)


def test_row_numbers_in_place_of_times_need_the_rate(read):
    with pytest.raises(SourceError, match="--rate-hz"):
        read(table("", lambda i, _: i))
    np.testing.assert_allclose(read(table("", lambda i, _: i), rate_hz=50), CLEAN)


@pytest.mark.parametrize("decimals", [2, 5, 6])
def test_days_that_were_rounded_are_refused(read, decimals):
    with pytest.raises(SourceError, match="ten decimals"):
        read(table("t,x,y,z", lambda _, t: round(CLOCKS["excel"](t), decimals)))


def test_piped_lines_whose_time_stands_still_are_refused(pipe, capsys):
    pipe(lambda *_: {"time": 5})
    assert main(["triggers", "-"]) == 1
    assert "take only 0 s" in capsys.readouterr().err
