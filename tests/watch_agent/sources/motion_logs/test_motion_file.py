import gzip
import io
import tracemalloc
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coughsure.watch_agent.sources import SourceError, open_motion
from coughsure.watch_agent.sources.motion_logs import motion_file

G = 9.80665
CLEAN = np.array([[i / 50, 0.01 * i, -0.5, 9.75] for i in range(100)])
MIDNIGHT = datetime(2026, 3, 1, 23, 59, 59, tzinfo=UTC)


def table(header, row, rows=CLEAN):
    return header + "\n" + "".join(row(*values) + "\n" for values in rows.tolist())


def plain(t, x, y, z):
    return f"{t},{x},{y},{z}"


def moment(time_s):
    return MIDNIGHT + timedelta(seconds=time_s)


def timed(name, spell):
    return table(f"{name},x,y,z", lambda t, *xyz: plain(spell(t), *xyz))


def in_g(t, *xyz):
    return plain(t, *(value / G for value in xyz))


def untimed(*row):
    return in_g(*row).partition(",")[2]


def dated(spelling):
    return timed("time", lambda t: moment(t).strftime(spelling))


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def headphones(scale):
    return table(
        "time,devicelocation,accelerationX,accelerationY,accelerationZ,gravityX,gravityY,gravityZ",
        lambda t, x, y, z: f"{t},left,{x / scale},{y / scale},{(z - G) / scale},0,0,{G}",
    )


PLAIN = table("time_s,x,y,z", plain)
ACTIGRAPH = (
    "--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 50 Hz  Filter Normal ---\n"
    "Start Time 23:59:59\nStart Date 3/1/2026\nEpoch Period (hh:mm:ss) 00:00:00\n-----"
)
EMPATICA = table(
    "1772409599.0, 1772409599.0, 1772409599.0\n50.0, 50.0, 50.0",
    lambda t, *xyz: untimed(t, *(64 * value for value in xyz)),
)
SPELLINGS = {
    "gzip": gzip.compress(PLAIN.encode()),
    "gzipped utf-16": gzip.compress(PLAIN.encode("utf-16")),
    "titles, blanks, CRLF": ("Export\n# 50 Hz\n\n" + PLAIN + ",,,\nEnd\n").replace("\n", "\r\n"),
    "footers": PLAIN + "Total,1,2,3\n---\n",
    "twice over": PLAIN + PLAIN,
    "cut short": PLAIN + "2.0,0.1",
    "newest first": table("time_s,x,y,z", plain, CLEAN[::-1]),
    "row of units": table("time,x,y,z\ns,g,g,g", in_g),
    "unstated g": table("t,x,y,z", in_g),
    "physics toolbox": table("time,gFx,gFy,gFz", in_g),
    "phyphox": table(
        '"Time (s)";' + ";".join(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz"),
        lambda *row: ";".join(f"{value:E}" for value in row).replace(".", ","),
    ),
    "other sensors": table(
        "x_gyro,z_acc,y_acc,x_acc,time", lambda t, x, y, z: f"1,,,,{t}\n,{z},{y},{x},{t}"
    ),
    "gravity apart": table(
        "time,accelerationX,accelerationY,accelerationZ,gravityX,gravityY,gravityZ",
        lambda t, x, y, z: f"{in_g(t, x, y, z - G)},0,0,1",
    ),
    "gravity twice": table(
        "time,x,y,z,gravityX,gravityY,gravityZ", lambda *row: f"{plain(*row)},0,0,9.8"
    ),
    "epoch ms": timed("timestamp", lambda t: round(1.7e12 + t * 1e3)),
    "grouped ms": timed("timestamp", lambda t: f'"{round(999_000 + t * 1e3):,}"'),
    "us": timed("Time (µs)", lambda t: round(t * 1e6)),
    "boot ns": timed("timestamp", lambda t: round(8.64e13 + t * 1e9)),
    "iso": timed("time", lambda t: moment(t).isoformat()),
    "time of day": timed("time", lambda t: f"{moment(t):%H:%M:%S:%f}"[:-3]),
    "month first": dated("%m/%d/%Y %H:%M:%S.%f"),
    "day first": dated("%d.%m.%Y %H:%M:%S.%f"),
    "year first": dated("%Y/%m/%d %H:%M:%S.%f"),
    "short year, half days": dated("%m/%d/%y %I:%M:%S.%f %p"),
    "month's name": dated("%d-%b-%Y %H:%M:%S.%f"),
    "offset apart": dated("%F %T.%f %z"),
    "actigraph": table(f"{ACTIGRAPH}\nAccelerometer X,Accelerometer Y,Accelerometer Z", untimed),
    "actigraph, no header": table(ACTIGRAPH, untimed),
    "rate above": table("Sample rate (Hz),50\nx,y,z", untimed),
    "axivity": table("", lambda t, *xyz: in_g(f"{moment(t):%F %T.%f}", *xyz) + ",21.5"),
    "no header": table("", plain),
    "empatica": EMPATICA,
    "milli-g": table("t,x (mg),y (mg),z (mg)", lambda t, *v: in_g(t, *np.multiply(v, 1000))),
    "sensorlog": table(
        "loggingTime(txt),accelerometerTimestamp_sinceReboot(s),"
        + ",".join(f"accelerometerAcceleration{axis}(G)" for axis in "XYZ"),
        lambda t, *xyz: f"{MIDNIGHT},{in_g(5000 + t, *xyz)}",
    ),
    "headphones": headphones(G),
    "sensor logger's zip": zipped(
        {
            "Accelerometer.csv": "time,x,y,z\n0,0,0,0\n",
            "WristMotion.csv": PLAIN,
            "Gyroscope.csv": "",
        }
    ),
    "zip with no watch": zipped({"a/WristMotion.csv": "", "a/TotalAcceleration.csv": PLAIN}),
    "standardised headphones": zipped(
        {"Headphone.csv": headphones(1), "Metadata.csv": "version,standardisation\n3,true\n"}
    ),
    "empatica's zip": zipped({"ACC.csv": EMPATICA, "EDA.csv": "1\n4\n0.1\n"}),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **flags):
        path = tmp_path / "motion.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return np.array(list(open_motion(str(path), **flags)))

    return read


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_readings(read, name):
    np.testing.assert_allclose(read(SPELLINGS[name]), CLEAN, atol=1e-5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no readings"),
        ("time_s,x,y,z\n", "no readings"),
        ("time_s,x,y\n", "lacks z"),
        ("Time (s),X (rad/s),Y (rad/s),Z (rad/s)\n0,0,0,0\n", "lacks x, y, z"),
        (PLAIN + "3,0,inf,9\n", "line 102"),
        (PLAIN + "#REF!,0,0,9\n", "line 102"),
        ("time_s,x,y,z\n0,nan,nan,nan\n", "no readings"),
        (table(ACTIGRAPH.replace("00:00:00", "00:01:00"), untimed), "activity counts"),
        ("1,5,2,8,3\n7,1,9,2,4\n" * 9, "no header"),
        (zipped({"a/WristMotion.csv": PLAIN, "b/WristMotion.csv": PLAIN}), "name one"),
        (zipped({"xl/workbook.xml": ""}), "save it as CSV"),
        (zipped({"WristMotion.csv": PLAIN})[:-30], "cut short"),
        (PLAIN + "3;0;0;9\n", "line 102"),
        ('time,x,y,z,note\n0,0,0,9,"a\n' + "0.1,0,0,9,b\n" * 5, "line 2: a quotation mark"),
        (timed("time", lambda t: f"{moment(t):%FT%T}"), "share each time"),
        (gzip.compress(PLAIN.encode())[:-20], "cut short"),
    ],
    ids=lambda value: repr(value[-20:]) if isinstance(value, str) else "packed",
)
def test_a_bad_file_is_named_with_its_cause(read, content, cause):
    with pytest.raises(SourceError, match=f"motion.csv: .*{cause}"):
        read(content)


def test_unclear_units_name_the_flag_that_settles_them(read):
    content = "time,x,y,z\n0,0.1,0,0\n1,0,0.1,0\n"
    with pytest.raises(SourceError, match="--time-units"):
        read(content)
    with pytest.raises(SourceError, match="--units"):
        read(content, time_units="ms")
    np.testing.assert_allclose(read(content, time_units="ms", units="g")[1], [0.001, 0, G / 10, 0])


def test_with_no_header_the_time_may_come_last(read):
    content = table("", lambda t, x, y, z: plain(y, x, z, t))
    np.testing.assert_allclose(read(content), CLEAN[:, [0, 2, 1, 3]])


@pytest.mark.parametrize("row", ['0.5,0,-12,"1,000"', "0,5;0;-12;1.000"])
def test_grouped_milli_g_are_not_taken_for_decimals(read, row):
    header = "time (s),x (mg),y (mg),z (mg)".replace(",", ";" if ";" in row else ",")
    assert read(f"{header}\n{row}\n")[0, 3] == pytest.approx(G)


def test_a_file_with_no_times_needs_its_rate(read):
    with pytest.raises(SourceError, match="--rate-hz"):
        read(table("x,y,z", untimed))
    np.testing.assert_allclose(read(table("x,y,z", untimed), rate_hz=50), CLEAN)


def test_dates_that_read_either_way_need_their_order(read):
    content = "time,x,y,z\n03/04/2026 10:00:00.0,0,0,9.8\n03/06/2026 10:00:00.0,0,0,9.8\n"
    with pytest.raises(SourceError, match="--date-order"):
        read(content)
    days = [read(content, date_order=order)[1, 0] / 86_400 for order in ("mdy", "dmy")]
    assert days == [2, 61]


@pytest.mark.parametrize("missing", ["NaN", "", "NA", "null", "#N/A"])
@pytest.mark.parametrize("content", [PLAIN, EMPATICA], ids=["timed", "untimed"])
def test_missing_readings_are_gaps(read, content, missing, capsys):
    lines = content.splitlines()
    lines[-50] = ",".join([*lines[-50].split(",")[:-3], *[missing] * 3])
    lines[-20] = f"{lines[-20].rpartition(',')[0]},{missing}"
    np.testing.assert_allclose(read("\n".join(lines)), np.delete(CLEAN, [50, 80], axis=0))
    assert "left as gaps" in capsys.readouterr().err


def test_a_member_of_a_zip_file_can_be_named(tmp_path):
    (tmp_path / "e.zip").write_bytes(zipped({"WristMotion.csv": EMPATICA[:200], "a/b.csv": PLAIN}))
    np.testing.assert_allclose(list(open_motion(f"{tmp_path}/e.zip/a/b.csv")), CLEAN)


def test_a_gap_stays_a_gap(read):
    assert read(PLAIN + "3600,0,0,9.8\n")[-2:, 0].tolist() == [1.98, 3600]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(order=st.permutations([*range(100), *range(0, 100, 7)]))
def test_order_and_repeats_do_not_matter(tmp_path_factory, order):
    path = tmp_path_factory.mktemp("motion") / "motion.csv"
    path.write_text(table("time,x,y,z", plain, CLEAN[order]))
    np.testing.assert_allclose(list(open_motion(str(path))), CLEAN)


def test_a_long_file_is_reordered_within_the_window_and_refused_beyond(read, monkeypatch):
    monkeypatch.setattr(motion_file, "REORDER_ROWS", 500)
    order = np.arange(20_000).reshape(-1, 400)[:, ::-1].ravel()
    content = "time_ms,x,y,z\n" + "".join(f"{i * 10},0,0,9.8\n" for i in order)
    np.testing.assert_allclose(read(content)[:, 0], np.arange(20_000) / 100)
    with pytest.raises(SourceError, match="sort the file"):
        read(content + "5,0,0,9.8\n")


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(motion_file, "REORDER_ROWS", 500)

    def peak(rows):
        path = tmp_path / "long.csv"
        path.write_text("time_ms,x,y,z\n" + "".join(f"{i}0,0,0,9.8\n" for i in range(rows)))
        tracemalloc.start()
        count = sum(1 for _ in open_motion(str(path)))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert count == rows
        return most

    assert peak(20_000) * 1.3 > peak(80_000)


@pytest.mark.parametrize(
    ("name", "duration_s", "first"),
    [
        ("raise-boot-nanoseconds-disordered", 7.98, (0, 0, 9.81)),
        ("raise-phyphox-decimal-comma", 7.98, (0, 0, 9.81)),
        ("raise-physics-toolbox-in-g", 7.98, (0, 0, 9.81)),
        ("sensor-logger-android-linear", 24.28, (0, 0, -0.14)),
        ("sensor-logger-android-total", 24.28, (0.13, 0, 9.67)),
        ("sensor-logger-apple-watch", 24.41, (-2.31, -4.27, -8.42)),
        ("wear-os-geotec", 11.5, (0.38, -3.54, 9.11)),
    ],
)
def test_exports_need_no_flags(data, name, duration_s, first):
    readings = list(open_motion(str(data / "motion-exports" / f"{name}.csv")))
    assert readings[0] == pytest.approx((0, *first), abs=0.01)
    assert readings[-1].time_s == pytest.approx(duration_s, abs=0.01)
