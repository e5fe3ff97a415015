from pathlib import Path

import pytest

from coughsure.datasets.loading.label_tracks import Label, read_labels, track_beside
from coughsure.datasets.loading.labelled_folders import find_labelled
from coughsure.features.support.errors import CoughsureError

TRACK = "1.250000\t1.500000\t\n2.500000\t2.500000\tcough\n4.000000\t4.750000\tdoor slam\n"
LABELS = [Label(1.25, 1.5, ""), Label(2.5, 2.5, "cough"), Label(4, 4.75, "door slam")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, encoding="utf-8"):
    Path("track.txt").write_bytes(text.encode(encoding))
    return read_labels(Path("track.txt"))


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_is_read(encoding, newline):
    assert read(TRACK.replace("\n", newline), encoding) == LABELS


@pytest.mark.parametrize(
    "text",
    [
        TRACK.replace(".", ","),
        TRACK.replace(".", ",").replace("\t", ";"),
        TRACK.replace(".", ",").replace("\t", "  "),
        TRACK.replace("\t", ","),
        TRACK.replace("\t", ", "),
        TRACK.replace("\t\n", "\n").strip(),
        TRACK.replace("\n", "\n\\\t100.000000\t4000.000000\n"),
        TRACK.replace("\n", "\n\n\t\t\n"),
        TRACK.replace("2.500000\t2.500000", "2.5"),
        TRACK.replace("door slam", '"door slam"'),
        "".join(reversed(TRACK.splitlines(keepends=True))),
        f"Start\tEnd\tLabel\n{TRACK}",
    ],
)
def test_tracks_are_read_as_people_save_them(text):
    assert read(text) == LABELS


def test_a_stray_quotation_mark_swallows_no_later_label():
    assert read(f'0.5\t0.6\t"oh\n{TRACK}')[1:] == LABELS


def test_a_guessed_encoding_is_warned_of(caplog):
    assert read("1\t2\tétouffé\n", "cp1252") == [Label(1, 2, "étouffé")]
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize("text", ["", "\r\n", "\ufeff", "start\tend\tlabel\n"])
def test_an_empty_track_has_no_labels(text):
    assert read(text) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Recorded in the kitchen", "line 1: expected a start"),
        ("1\t2\n3\tn/a\tcough", "line 2: expected a start"),
        ("\t1.4\tcough", "line 1: expected a start"),
        ("1\t1.4x", "line 1: expected a start"),
        ("nan\t2\tcough", "line 1: expected a start"),
        ("-1\t2\tcough", "line 1: expected a start"),
        ("0:01.5\t0:02.0\tcough", "in seconds"),
        ("5\t0.4\tcough", "0.4 is earlier"),
        ("1,25,1,5,cough", "decimal marks"),
        ("RIFF\0\0\0\0WAVEfmt ", "not a text table"),
    ],
)
def test_a_bad_track_is_refused_by_name_and_line(text, cause):
    with pytest.raises(CoughsureError, match=f"track.txt: .*{cause}"):
        read(text)


def test_the_track_has_the_recordings_name():
    touch("a.1.TXT", "b.txt", "b.wav.txt", "c.txt/inside")
    assert track_beside(Path("a.1.wav")).samefile("a.1.TXT")
    assert track_beside(Path("b.wav")) == Path("b.wav.txt")
    assert [track_beside(Path(name)) for name in ("a.2.wav", "b.txt", "c.wav")] == [None] * 3


def test_a_folder_gives_each_recording_once_and_nothing_else():
    touch("in/b.WAV", "in/b.txt", "in/b.csv", "in/._b.WAV", "in/a/night.m4a", "in/a/night.txt")
    touch("in/b.aup", "in/b_data/e00.au", "in/.trash/old.wav", "in/notes.txt")
    found = find_labelled(map(Path, ["in", "in/a/../b.WAV", "in/b.txt"]))
    assert [(str(recording), track.name) for recording, track in found] == [
        ("in/a/night.m4a", "night.txt"),
        ("in/b.WAV", "b.txt"),
    ]
