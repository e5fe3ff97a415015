"""Have the released code write `fixtures` anew, from synthesised sounds.

Run it from the repository's root: python -m tests.released.make_fixtures
"""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from . import interface, release
from .tour import WEARER, Tour, read_history

ROLES = ("admin", "clinician", "wearer", "device")


def main():
    with TemporaryDirectory() as name:
        if not release.unpack(folder := Path(name)):
            sys.exit(f"needs git, and commit {release.COMMIT} in the history")
        find_us = f"import sys; sys.path.append({str(release.REPOSITORY)!r})"
        release.run_python(folder, "-c", f"{find_us}; import {__spec__.name} as m; m.write()")


def write():
    """Runs in the folder of the unpacked release, so these imports are the release's."""
    import coughsure
    from coughsure.cp_service.cli.main import build_parser
    from coughsure.watch_agent.cli import build_parser as build_agent_parser

    root, stored = Path.cwd() / "coughsure", Path("stored")
    assert Path(coughsure.__file__).parent == root
    stored.mkdir()
    _write_sounds(stored)
    _write_spool(stored)
    _write_model(stored)
    routes = _write_database(stored)
    commands = interface.list_commands(build_parser())
    commands |= interface.list_commands(build_agent_parser())
    release.FIXTURES.mkdir(exist_ok=True)
    _save(release.FIXTURES / "names.json", interface.list_modules(root))
    _save(release.FIXTURES / "commands.json", commands)
    _save(release.FIXTURES / "routes.json", routes)
    shutil.make_archive(release.FIXTURES / "stored", "zip", stored)


def _write_sounds(stored):
    from coughsure.datasets.motion import add_raise, resting
    from coughsure.datasets.synthetic import synthesise
    from coughsure.features.wav import encode_wav

    rng = np.random.default_rng(1)
    (stored / "cough.wav").write_bytes(encode_wav(synthesise("cough", rng)))
    room = rng.normal(0, 3e-4, 20 * 16_000).astype(np.float32)
    for start_s in (2, 7, 12, 17):
        cough = synthesise("cough", rng)
        room[start_s * 16_000 :][: len(cough)] += cough
    (stored / "coughs.wav").write_bytes(encode_wav(room))
    trace = add_raise(resting(12, 50, rng), 50, 6.5)
    table = np.column_stack([np.arange(len(trace)) / 50, trace])
    np.savetxt(stored / "motion.csv", table, "%.3f", ",", header="time,x,y,z", comments="")


def _write_spool(stored):
    from coughsure.watch_agent.cli import main

    run = ["run", "--audio", f"{stored}/coughs.wav", "--spool", f"{stored}/spool"]
    assert main([*run, "--motion", f"{stored}/motion.csv", "--start", "2026-03-01T08:00Z"]) == 0
    assert main([*run, "--mode", "listen", "--start", "2026-03-01T09:00Z"]) == 0


def _write_model(stored):
    from coughsure.datasets.synthetic import write_manifest

    from .model_answers import model_answers

    manifest = write_manifest(Path("sounds"), np.random.default_rng(0), 16)
    path, enrolment = stored / "model.npz", stored / "enrolment.json"
    _coughsure("train", "--manifest", manifest, "--labels", "cough,sneeze", "--out", path)
    _coughsure("enrol", stored / "coughs.wav", "--model", path, "--out", enrolment)
    _save(stored / "model_answers.json", model_answers(stored))


def _write_database(stored):
    """Fill a database and back it up. Return what the routes answer on a copy of it."""
    from coughsure.cp_service.model.model_file import load_model
    from coughsure.cp_service.store.access import create_token
    from coughsure.cp_service.store.database import open_database
    from coughsure.cp_service.store.tables import Role
    from coughsure.cp_service.web.app import create_app

    model, data = load_model(stored / "model.npz"), stored / "data"
    with closing(open_database(data)) as database:
        with database.write() as session:
            tokens = {
                role: create_token(session, Role(role), role, ["wearer-01"] * (role != "admin"))
                for role in ROLES
            }
        app = create_app(database, model)
        _fill(Tour(app, tokens), database, stored)
        with closing(sqlite3.connect(data / "coughsure.sqlite3")) as connection, connection:
            # Or the fixture would change with the day on which it is read.
            connection.execute("UPDATE kept_audio SET expires_at = '2999-01-01 00:00:00.000000'")
        _save(stored / "history.json", read_history(app, tokens))
    _save(stored / "tokens.json", tokens)
    _coughsure("backup", "--data-dir", data, "--out", stored / "backup.zip")
    assert all(release.sqlite_rows(data).values()), "every table should hold a row"

    with closing(open_database(shutil.copytree(data, Path("toured")))) as database:
        app = create_app(database, model)
        sounds = [(stored / name).read_bytes() for name in ("cough.wav", "coughs.wav")]
        answers = Tour(app, tokens).everywhere(*sounds, stored / "spool")
    missed = set(interface.list_routes(app)) - set(answers) - {"GET /static/<>"}  # no such folder
    assert not missed, missed
    return dict(sorted(answers.items()))


def _fill(tour, database, stored):
    from datetime import UTC, datetime
    from uuid import uuid4

    from coughsure.cp_service.store.tables import Clip
    from coughsure.cp_service.worker.clips import score_later
    from coughsure.features.audio import load_audio
    from coughsure.watch_agent.spool import Spool

    tour.call("PATCH", WEARER, "wearer", json={"keep_audio_days": 7, "time_zone": "Europe/Oslo"})
    tour.call("PUT", f"{WEARER}/enrolment", "clinician", data=(stored / "coughs.wav").read_bytes())
    spool = Spool(stored / "spool")
    for item in spool.pending():
        when = {item.kind.time_parameter: item.time.isoformat()} if item.kind.time_parameter else {}
        body = {"data": spool.read(item), "content_type": item.kind.content_type}
        path = f"/v1/{item.kind.collection}/{item.id}"
        tour.call("PUT", path, "device", query_string=when, **body)
    drawn = tour.call("POST", "/v1/reviews/draw", "clinician").json
    heard = {"label": "cough", "event_labels": dict.fromkeys(drawn["events"], "cough")}
    tour.call("PUT", f"{WEARER}/clips/{drawn['clip_id']}/review", "clinician", json=heard)
    tour.call("POST", f"{WEARER}/pairing-codes", "clinician")
    tour.sign_in("clinician")
    at = datetime(2026, 3, 1, 10, tzinfo=UTC)
    waiting = Clip(id=uuid4(), wearer_id="wearer-01", recorded_at=at, audio_sha256="0" * 64)
    score_later(database, waiting, load_audio(stored / "cough.wav"))


def _coughsure(*arguments):
    from coughsure.cp_service.cli.main import main

    assert main(list(map(str, arguments))) == 0


def _save(path, content):
    path.write_text(json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    main()
