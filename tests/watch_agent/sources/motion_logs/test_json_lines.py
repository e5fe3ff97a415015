import io
import json
from itertools import count

import pytest

from coughsure.watch_agent.sources import SourceError, open_motion
from coughsure.watch_agent.sources.motion_logs import json_lines


@pytest.fixture
def read(monkeypatch):
    """Reads these objects as if one arrived every 50 ms."""

    def read(objects, **flags):
        text = "".join(json.dumps(fields) + "\n\n" for fields in objects)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        monkeypatch.setattr(json_lines, "clock_s", count(500, 0.05).__next__)
        return list(open_motion("-", **flags))

    return read


def at(**fields):
    return {"x": 0, "y": 0, "z": 9.8, **fields}


@pytest.mark.parametrize(
    ("objects", "times"),
    [
        ([at(), at(), at()], [0, 0.05, 0.1]),
        ([at(time_s=7), at(time_s=8)], [0, 1]),
        ([at(timestamp=1.7e12 + ms) for ms in (0, 40, 20, 60)], [0, 0.04, 0.06]),
        ([at(time_s=s) for s in (9, 3609, 3609.02, 0, 0.02)], [0, 0.05, 0.07, 0.12, 0.14]),
    ],
    ids=["no times", "seconds", "a late line", "a clock that jumps"],
)
def test_time_runs_forward_from_zero(read, objects, times):
    assert [reading.time_s for reading in read(objects)] == pytest.approx(times)


def test_g_needs_its_flag(read):
    with pytest.raises(SourceError, match="--units g"):
        read([at(z=1)])
    assert read([at(z=1)], units="g")[0].z == pytest.approx(9.80665)


@pytest.mark.parametrize("bad", [[1, 2, 3], {"x": 1}, at(x=float("nan")), at(time="noon")])
def test_a_bad_line_is_named(read, bad):
    with pytest.raises(SourceError, match="line 3"):
        read([at(), bad])
