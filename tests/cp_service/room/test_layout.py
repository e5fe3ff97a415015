from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.room.layout import load_layout
from coughsure.features.support.errors import CoughsureError


def test_nodes_face_away_from_their_wall_with_the_first_channel_on_the_left(room):
    microphones = np.array([node.microphones for node in load_layout(room.layout_file).nodes])
    np.testing.assert_allclose(microphones[..., :2], room.MICROPHONES, atol=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_layout_saved_on_windows_is_the_same(room, encoding):
    clean = load_layout(room.layout_file)
    room.layout_file.write_text(room.LAYOUT, encoding, newline="\r\n")
    assert load_layout(room.layout_file) == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "only version = 1"),
        ("width = 5", "width = 500", "width must be a number of metres from 1 to 30"),
        ("width = 5", "width = nan", "width must be"),
        ("depth = 4", "length = 4", "unknown key length"),
        ("x = 3,", "x = 6,", "node 2: x must be a number of metres from 0 to 5"),
        ("x = 3,", "", "node 2: x must be"),
        ("x = 3,", "x = 3, spacing = 15,", "node 2: spacing must be"),
        ('"north"', '"South"', "the same name"),
        ("node = [", "node = [ 1,", "node 1: must be a"),
        ("node = [", "node = ", "not valid TOML"),
    ],
)
def test_a_bad_layout_is_refused_with_its_cause(room, old, new, cause):
    room.layout_file.write_text(room.LAYOUT.replace(old, new))
    with pytest.raises(CoughsureError, match=f"room.toml: .*{cause}"):
        load_layout(room.layout_file)


def test_recordings_are_matched_by_name_or_else_by_order(room):
    layout = load_layout(room.layout_file)
    east, south = Path("night/EAST.flac"), Path("south.wav")
    assert layout.match([east, south]) == [south, None, None, east]
    numbered = [Path(f"{number}.wav") for number in range(4)]
    assert layout.match(numbered) == numbered
    for paths, cause in (
        (numbered[:3], "3 recordings for 4 nodes"),
        ([east, *numbered[:3]], "another's place"),
        (numbered[:2] * 2, "given for two nodes"),
    ):
        with pytest.raises(CoughsureError, match=cause):
            layout.match(paths)
