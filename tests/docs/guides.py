"""Runs each guide's commands in a real shell, on simulated sounds: `make check-guides`.

A block that cannot run here says why in a comment above it.
"""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from coughsure.datasets.simulation.motion import add_raise, resting
from coughsure.datasets.simulation.synthetic import synthesise, write_manifest
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.decoding.wav import encode_wav

BLOCK = re.compile(r"(?ms)(<!-- not run: [^\n]* -->\n)?^```(sh|python)\n(.*?)^```")
# Guides that go on from one another, what they must leave behind, and what they must print.
PATHS = {
    "operator clinician watch": (
        ["first.zip", "restored/coughsure.sqlite3", "days.csv", "changes.csv"],
        ["Gabapentin", '"reason"', "recorded"],
    ),
    "researcher": (
        ["night.csv", "night.txt", "validity.png", "site.png", "confusion.png", "mine.npz"],
        ["The count is exact in"],
    ),
    "night": (["night.html"], ["Open night.html"]),
    "python": (["nights.csv", "nights.png"], ["2026-03-02 23:10:00", "{'cough': ", "1 true cough"]),
    "rooms": (["bedroom.png", "bedroom.csv"], []),
}


def commands(page):
    for excuse, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if not excuse:
            yield text if language == "sh" else f"python - <<'PYTHON'\n{text}PYTHON\n"


def stage(folder):
    """The files that the guides take a reader to have."""
    rng = np.random.default_rng(0)
    quiet = rng.normal(0, 1e-3, 3 * 16_000)
    sounds = [synthesise(label, rng) for label in ("cough", "knock", "cough", "speech")]
    night = np.float32(np.concatenate([part for sound in sounds for part in (quiet, sound)]))
    (folder / "cough.wav").write_bytes(encode_wav(night[: 10 * 16_000]))
    (folder / "night.m4a").write_bytes(
        encode_audio(night, container="mp4", codec="aac", rate=44_100)
    )
    (folder / "nights").mkdir()
    for day in (1, 2):
        (folder / f"nights/2026030{day}_231000.m4a").hardlink_to(folder / "night.m4a")
    (folder / "labelled").mkdir()
    (folder / "labelled/night.m4a").write_bytes((folder / "night.m4a").read_bytes())
    (folder / "labelled/night.txt").write_text("3.000000\t3.400000\t\n")
    stereo = np.column_stack([night, np.roll(night, 2)])
    flac = encode_audio(stereo, container="flac", codec="flac", rate=16_000)
    for node in ("bed", "door"):
        (folder / f"{node}.flac").write_bytes(flac)
    trace = add_raise(resting(9, 50, rng), 50, 2)
    table = np.column_stack([np.arange(len(trace)) / 50, trace])
    np.savetxt(folder / "wrist.csv", table, "%.3f", ",", header="time_s,x,y,z", comments="")
    write_manifest(folder / "clips", rng, count=20)


def test_every_guide_with_commands_is_followed(repository):
    pages = repository.glob("docs/guides/*.md")
    assert {page.stem for page in pages if any(commands(page))} == set(" ".join(PATHS).split())


@pytest.mark.parametrize("guides", PATHS)
def test_the_commands_work_as_written(guides, repository, tmp_path):
    stage(tmp_path)
    pages = (repository / f"docs/guides/{name}.md" for name in guides.split())
    script = "".join(block for page in pages for block in commands(page))
    with socket.create_server(("127.0.0.1", 0)) as free:
        script = script.replace("8000", str(free.getsockname()[1]))
    env = {name: value for name, value in os.environ.items() if not re.match("XDG|COUGH", name)}
    env |= {"HOME": str(tmp_path), "PATH": f"{Path(sys.executable).parent}:{env['PATH']}"}
    log = tmp_path / "log"
    with log.open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-euc", script],
            cwd=tmp_path,
            env=env | {"no_proxy": "127.0.0.1"},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            status = shell.wait(600)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    printed = log.read_text()
    assert status == 0, printed
    files, phrases = PATHS[guides]
    assert [name for name in files if not (tmp_path / name).stat().st_size] == []
    assert [phrase for phrase in phrases if phrase not in printed] == []
