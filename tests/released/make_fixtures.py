"""Have a release's own code write its folder of `fixtures` anew, from synthesised sounds.

From the repository's root: PYTHONPATH=tests python -m released.make_fixtures COMMIT
"""

import base64
import io
import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from . import interface
from .release import (
    FIXTURES,
    RELEASES,
    SECOND,
    compile_wear,
    run_python,
    run_wear,
    since,
    sqlite_rows,
    unpack,
)
from .tour import RECORDING, TOURS, WAITING_RECORDING, WEARER, bearer, read_history

ROLES = ("admin", "clinician", "wearer", "device")


def main():
    if len(sys.argv) != 2 or (release := sys.argv[1]) not in RELEASES:
        sys.exit(f"give one release: {', '.join(RELEASES)}")
    with TemporaryDirectory() as name:
        if not unpack(release, folder := Path(name)):
            sys.exit(f"needs git, and commit {release} in the history")
        # Not as `tests.released`: an installed package that is named `tests` would hide it.
        find_us = f"import sys; sys.path.append({str(Path(__file__).resolve().parents[1])!r})"
        run_python(folder, "-c", f"{find_us}; import {__spec__.name} as m; m.write({release!r})")


def write(release):
    """Runs in the folder of the unpacked release, so these imports are the release's."""
    from coughsure.cp_service.cli.main import build_parser
    from coughsure.watch_agent.cli import build_parser as build_agent_parser

    from .model_answers import of_file

    root, stored = Path.cwd() / "coughsure", Path("stored")
    stored.mkdir()
    _write_sounds(stored)
    _write_spool(stored)
    _write_models(release, stored)
    routes = _write_database(release, stored)
    commands = interface.list_commands(build_parser())
    commands |= interface.list_commands(build_agent_parser())
    names = interface.list_modules(root)
    # An editable install would supply whatever the release lacks.
    used = [module for name, module in sys.modules.items() if name.startswith("coughsure")]
    assert all(Path(module.__file__).is_relative_to(root) for module in used)
    (fixtures := FIXTURES / release).mkdir(parents=True, exist_ok=True)
    _save(fixtures / "names.json", names)
    _save(fixtures / "commands.json", commands)
    _save(fixtures / "routes.json", routes)
    _save(fixtures / "shipped_answers.json", of_file(root / "cp_service/model/shipped.npz", stored))
    shutil.make_archive(fixtures / "stored", "zip", stored)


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


def _write_models(release, stored):
    from coughsure.datasets.synthetic import write_manifest

    from .model_answers import of_stored

    manifest = write_manifest(Path("sounds"), np.random.default_rng(0), 16)
    path, enrolment = stored / "model.npz", stored / "enrolment.json"
    train = ["train", "--manifest", manifest, "--labels", "cough,sneeze"]
    if release in since(SECOND):
        _coughsure(*train, "--out", stored / "whole_clips.npz")
        train += ["--by-events", "--event-set", "axes=8", "--event-set", "landmarks=20"]
    _coughsure(*train, "--out", path)
    _coughsure("enrol", stored / "coughs.wav", "--model", path, "--out", enrolment)
    _save(stored / "model_answers.json", of_stored(stored))


def _write_database(release, stored):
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
        tour = TOURS[release](app, tokens)
        _fill(tour, database, stored)
        if release in since(SECOND):
            assert model.answers_by_events
            assert model.events.count_rules
            _write_wear_spool(tour, stored)
            _fill_second(tour, database, model, stored)
        with closing(sqlite3.connect(data / "coughsure.sqlite3")) as connection, connection:
            # Or the fixture would change with the day on which it is read.
            never = ["2999-01-01 00:00:00.000000"]
            connection.execute("UPDATE kept_audio SET expires_at = ?", never)
            if release in since(SECOND):
                kept = "UPDATE recordings SET audio_expires_at = ? WHERE audio_expires_at NOT NULL"
                connection.execute(kept, never)
        tour.call("GET", "/wearers")  # It stores standings, which any later change would delete.
        _save(stored / "history.json", read_history(app, tokens, tour.history))
    _save(stored / "tokens.json", tokens)
    _coughsure("backup", "--data-dir", data, "--out", stored / "backup.zip")
    assert all(sqlite_rows(data).values()), "every table should hold a row"

    with closing(open_database(shutil.copytree(data, Path("toured")))) as database:
        app = create_app(database, model)
        answers = TOURS[release](app, tokens).everywhere(stored)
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


def _fill_second(tour, database, model, stored):
    from datetime import UTC, datetime
    from uuid import uuid4

    from coughsure.cp_service.worker.recordings import score_next

    def record(path, sound, start):
        tour.call("PUT", f"{path}?started_at={start}", "clinician", data=_aac(stored / sound))

    record(RECORDING, "coughs.wav", "2026-03-01T11:00:00Z")
    assert score_next(database, model)
    # With every sound drawn, all of them count towards a recalibration.
    while True:
        drawn = tour.client.post("/v1/reviews/draw-sound", headers=bearer(tour.tokens["clinician"]))
        if drawn.status_code == 404:
            break
        path = f"{WEARER}/events/{drawn.json['event_id']}/review"
        tour.call("PUT", path, "clinician", json={"label": "cough"})
    tour.sign_in("admin")
    tour.recalibrate()
    # This clip notes its device's clock, and leaves sounds to draw.
    clip = f"/v1/clips/{uuid4()}?recorded_at=2026-03-01T12:00:00Z"
    clock = {"X-Device-Time": datetime.now(UTC).isoformat()}
    tour.call("PUT", clip, "device", data=(stored / "cough.wav").read_bytes(), headers=clock)
    record(WAITING_RECORDING, "cough.wav", "2026-03-01T13:00:00Z")
    for kind in ("treatment", "note"):
        mark = {"day": "2026-03-01", "kind": kind, "text": f"A simulated {kind}"}
        tour.call("POST", f"{WEARER}/marks", "clinician", json=mark)
    tour.call("PUT", f"{WEARER}/severities/2026-03-01", "wearer", json={"score": 40})


def _write_wear_spool(tour, stored):
    """A paired watch, with two clips, the time that it monitored, and a fault."""
    import av

    from coughsure.datasets.motion import add_raise, resting

    from .serving import serving

    with av.open(io.BytesIO(_aac(stored / "cough.wav"))) as file:
        frames = [base64.b64encode(bytes(each)).decode() for each in file.demux() if each.size]
    trace = resting(30, 25, np.random.default_rng(0))
    trace[::2, 0] += 0.8  # or the watch would seem to be off the wrist
    for at_s in (10, 20):
        add_raise(trace, 25, at_s)
    code = tour.call("POST", f"{WEARER}/pairing-codes", "clinician").json["code"]
    with serving(tour.app) as url:
        printed = run_wear(
            compile_wear(Path.cwd()),
            ("spool", stored / "wear", 10**8),
            ("pair", url, code),
            *(("frame", frame) for frame in frames),
            ("date", 1_772_442_000_000),  # 2026-03-02T09:00Z
            ("start",),
            *(("read", n / 25, *row) for n, row in enumerate(trace.round(3).tolist(), 1)),
            ("set", "muted"),
            ("until", 70),
            ("close",),
        )
    assert printed == ["opened 10", "opened 20"], printed


def _aac(wav):
    from coughsure.features.audio import load_audio
    from coughsure.features.encode import encode_audio

    return encode_audio(load_audio(wav), container="mp4", codec="aac", rate=16_000, bit_rate=32_000)


def _coughsure(*arguments):
    from coughsure.cp_service.cli.main import main

    assert main(list(map(str, arguments))) == 0


def _save(path, content):
    path.write_text(json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    main()
