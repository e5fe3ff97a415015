"""Real agent processes and the real service, with everything between them going wrong."""

import hashlib
import random
import resource
import signal
import time
from contextlib import closing

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.demo import programs
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.tables import Clip, Interval
from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.cli import main
from coughsure.watch_agent.spooling.spool import Spool

CLIPS, RATE, CLIP_S = 1000, 16_000, 0.25


def digest(content):
    return hashlib.sha256(content).hexdigest()


def stage(folder):
    """A jolt each second. Return the digests of the clips that should come of it."""
    audio = np.random.default_rng(0).integers(-9000, 9000, (CLIPS + 2) * RATE) / 2**15
    (folder / "room.wav").write_bytes(encode_wav(audio))
    rows = (f"{i / 20},0,0,{16 if i and i % 20 == 0 else 9.8}\n" for i in range(20 * CLIPS + 11))
    (folder / "wrist.csv").write_text("time_s,x,y,z\n" + "".join(rows))
    windows = (audio[i * RATE : int((i + CLIP_S) * RATE)] for i in range(1, CLIPS + 1))
    return [digest(encode_wav(window)) for window in windows]


@pytest.mark.slow
def test_a_thousand_clips_are_neither_lost_nor_doubled(link, agent, folder):
    rng, expected, spool = random.Random(0), stage(folder), Spool(folder / "spool")
    code = programs.run(
        "coughsure", "pairing-code", "--wearer", "wearer-01", "--data-dir", "service"
    )
    pair = ["pair", code, "--server", f"http://127.0.0.1:{link.server_port}", "--spool", "spool"]
    assert [main(pair), main(pair)] == [0, 1]
    run = ["run", "--motion", "wrist.csv", "--audio", "room.wav", "--spool", "spool"]
    run += ["--threshold", 4, "--clip-s", CLIP_S, "--start", "2025-03-01T09:00:00Z"]

    def spooled():
        return [digest(path.read_bytes()) for path in sorted(spool.pending_dir.glob("*.wav"))]

    def kill_soon(process):
        time.sleep(rng.uniform(0, 0.02))
        process.kill()
        return process.wait() == -signal.SIGKILL

    def no_room():  # the kernel cuts each clip's write short, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    link.down = True
    assert agent(*run, token="", preexec_fn=no_room).wait() == 1
    assert spooled() == []
    for announced in sorted(rng.sample(range(1, 300), 6)):
        process = agent(*run, token="")
        for _ in range(announced):
            assert "recorded" in process.stdout.readline()
        assert kill_soon(process)
        whole = spooled()
        assert whole == expected[: max(len(whole), announced - 1)]
    process = agent(*run, token="")
    process.communicate()
    assert process.returncode == 1
    assert spooled() == expected

    link.down, link.lose, kills = False, set(rng.sample(range(2, CLIPS), 8)), 0
    for _ in range(100):
        if not spool.pending():
            break
        process, fatal = (
            agent("sync", "--spool", "spool", token=""),
            link.passed + rng.randint(1, 200),
        )
        while process.poll() is None and link.passed < fatal:
            time.sleep(0.005)
        kills += kill_soon(process)
    assert kills >= 3
    assert spool.pending() == spool.refused() == []

    with closing(open_database(folder / "service")) as database, database.write() as session:
        stored = session.scalars(sa.select(Clip.audio_sha256).order_by(Clip.recorded_at)).all()
        monitoring = session.scalars(sa.select(Interval).filter_by(state="monitoring"))
        monitored_s = [(each.ends_at - each.starts_at).total_seconds() for each in monitoring]
    assert stored == expected
    assert monitored_s == [CLIPS + 0.5]
