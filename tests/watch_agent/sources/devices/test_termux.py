"""The stand-ins follow Termux:API's scripts, SensorAPI.java and MicRecorderAPI.java."""

import os
import sys
import tempfile
from contextlib import closing
from itertools import islice

import pytest

from coughsure.watch_agent.sources import SourceError, open_audio, open_motion
from coughsure.watch_agent.sources.devices import termux, termux_microphone

PRELUDE = f"""#!{sys.executable} -S
import getopt, json, os, pathlib, sys, time
home = pathlib.Path(sys.argv[0]).parent
fault = os.environ.get("FAULT")
"""
SENSOR = """
options = dict(getopt.getopt(sys.argv[1:], "hacls:d:n:")[0])
listener = home / "listener"
names = ["linear_acceleration", "LSM6DSO Accelerometer", "LSM6DSO Accelerometer-Uncalibrated"]
name = min((n for n in names if options.get("-s", "").upper() in n.upper()), key=len, default="")
if "-l" in options:
    print(json.dumps({"sensors": names}, indent=2))
elif "-c" in options:
    print("Sensor cleanup successful!" if listener.exists() else "Sensor cleanup unnecessary")
    listener.unlink(missing_ok=True)
elif not name:
    print("No valid sensors were registered!")
elif listener.exists() or fault == "silent":
    time.sleep(60)
else:
    listener.write_text(str(os.getpid()))
    print("{}", flush=True)
    for _ in range(1 if fault == "dies" else 3000):
        time.sleep(int(options["-d"]) / 1000)
        values = [0.5, -1, 0 if "linear" in name else 9.75]
        print(json.dumps({name: {"values": values}}, indent=2), flush=True)
"""
MICROPHONE = """
options = dict(getopt.getopt(sys.argv[1:], "hdf:l:e:b:r:c:iq")[0])
recording = home / "recording"
if "-q" in options and recording.exists():
    with open(recording.read_text(), "ab") as file:
        file.write(b" moov")
    print("Recording finished:", recording.read_text())
    recording.unlink()
elif "-q" in options:
    print("No recording to stop")
elif os.path.exists(options["-f"]):
    print("\\nFile: already exists! Please specify a different filename")
elif recording.exists():
    print("\\nRecording already in progress!")
else:
    pathlib.Path(options["-f"]).write_text(f"{options['-e']} limit {int(options['-l'])}")
    recording.write_text(options["-f"])
    print(f"Recording started: {options['-f']} \\nMax Duration: 00:01")
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    scripts = {
        "termux-sensor": SENSOR,
        "termux-microphone-record": MICROPHONE,
        "termux-wake-lock": "(home / 'awake').touch()",
        "termux-wake-unlock": "(home / 'awake').unlink()",
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(PRELUDE + script)
        (tmp_path / name).chmod(0o700)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return tmp_path


def test_the_sensor_is_taken_over_read_and_released(home):
    (home / "listener").write_text("left by a killed run")
    readings = iter(open_motion("termux"))
    first, second = islice(readings, 2)
    assert first == (0, 0.5, -1, 9.75)
    assert second.time_s > 0
    pid = int((home / "listener").read_text())
    assert (home / "awake").exists()
    readings.close()
    assert not (home / "awake").exists()
    assert not (home / "listener").exists()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


@pytest.mark.parametrize(("spec", "z"), [("termux:accel", 9.75), ("termux:linear", 0)])
def test_the_sensor_without_gravity_is_read_only_by_name(home, spec, z):
    with closing(iter(open_motion(spec))) as readings:
        assert next(readings).z == z


@pytest.mark.parametrize(
    ("spec", "fault", "cause"),
    [
        ("termux:barometer", "", "No valid sensors"),
        ("termux", "dies", "stopped"),
        ("termux", "silent", "Termux:API app"),
    ],
)
def test_a_failed_sensor_is_an_error(home, monkeypatch, spec, fault, cause):
    monkeypatch.setenv("FAULT", fault)
    monkeypatch.setattr(termux, "TIMEOUT_S", 0.5 if fault == "silent" else 10)
    with pytest.raises(SourceError, match=cause):
        list(open_motion(spec))
    assert not (home / "listener").exists()


def test_missing_commands_say_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SourceError, match="pkg install termux-api"):
        open_audio("termux")


def test_a_clip_is_finished_and_leaves_nothing_behind(home):
    assert open_audio("termux").record(99, 0.05) == b"aac limit 1 moov"
    assert not (home / "recording").exists()
    assert not any((home / "tmp").iterdir())


def test_an_interrupt_closes_the_microphone(home, monkeypatch):
    class Interrupted:
        @staticmethod
        def sleep(_):
            assert (home / "recording").exists()
            raise KeyboardInterrupt

    monkeypatch.setattr(termux_microphone, "time", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        open_audio("termux").record(0, 5)
    assert not (home / "recording").exists()
    assert not any((home / "tmp").iterdir())


def test_another_programs_recording_is_left_running(home):
    (home / "recording").write_text(str(home / "theirs.m4a"))
    with pytest.raises(SourceError, match="already in progress"):
        open_audio("termux").record(0, 5)
    assert (home / "recording").exists()
