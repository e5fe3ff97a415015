import io
import json
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from uuid import uuid4
from zipfile import ZIP_DEFLATED, ZipFile

import av
import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model import scanning
from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.queues import recording_queue, recordings
from coughsure.cp_service.store.tables import (
    Event,
    EventFeatures,
    Interval,
    Recording,
    RecordingPiece,
    SoundReview,
    Standing,
)
from coughsure.cp_service.store.upkeep.backup import back_up, opened_backup, restore
from coughsure.cp_service.store.views.standings import claim_standing
from coughsure.cp_service.worker import recordings as scoring
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import stream_audio
from coughsure.features.decoding.recording_file import MAX_RECORDING_BYTES
from coughsure.features.decoding.wav import encode_wav

W = "/v1/wearers/wearer-01"
START = datetime(2026, 3, 1, 22, tzinfo=UTC)
START_TEXT = "2026-03-01T22:00:00Z"
both_databases = pytest.mark.both_databases


@pytest.fixture(scope="module")
def samples():
    """150 s, which is more than a clip may last and more than one piece holds."""
    random = np.random.default_rng(0)
    sound = random.normal(0, 1e-3, 150 * 16_000).astype(np.float32)
    for start_s in range(5, 150, 20):
        cough = synthesise("cough", random)
        sound[start_s * 16_000 :][: len(cough)] += cough
    return sound


@pytest.fixture(scope="module")
def night(samples):
    return encode_wav(samples)


@pytest.fixture(scope="module")
def starts_s(model, night):
    found = [event.start_s for event in detect(model, stream_audio(night))]
    assert len(found) >= 8
    return pytest.approx(found, abs=1e-3)


@pytest.fixture
def path():
    return f"{W}/recordings/{uuid4()}"


def put(service, path, body, **how):
    return service.call("PUT", f"{path}?started_at={START_TEXT}", body, **how)


def put_piece(service, path, file, start, end):
    return service.call("PUT", f"{path}/pieces?size={len(file)}&offset={start}", file[start:end])


def scored(service, model, path):
    scoring.score_next(service.database, model)
    return service.call("GET", path)[1]


def stored_starts_s(service):
    starts = (datetime.fromisoformat(event["start"]) for event in service.events()["items"])
    return [(start - START).total_seconds() for start in starts]


def monitored_s(service):
    summary = service.call("GET", f"{W}/summary?since=2026-03-01T00:00Z&until=2026-03-03T00:00Z")
    return summary[1]["total"]["monitored_hours"] * 3600


def count(database, table):
    with database.read() as session:
        return session.scalar(sa.select(sa.func.count()).select_from(table))


def zipped(files):
    with ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def matroska(parts, **tags):
    """Each part is its start in seconds, and its samples."""
    with av.open(file := io.BytesIO(), "w", "matroska") as container:
        container.metadata.update(tags)
        stream = container.add_stream("pcm_f32le", 16_000, layout="mono")
        for start_s, part in parts:
            for first in range(0, len(part), 1600):
                frame = av.AudioFrame.from_ndarray(part[None, first : first + 1600], "flt", "mono")
                frame.sample_rate, frame.pts = 16_000, start_s * 16_000 + first
                container.mux(stream.encode(frame))
    return file.getvalue()


@both_databases
def test_a_recording_becomes_time_and_events_once(service, model, path, night, starts_s):
    status, reply = put(service, path, night, by="device")
    assert (status, reply["state"], reply["progress"]) == (202, "waiting", 0)
    assert put(service, path, night)[0] == 200
    reply = scored(service, model, path)
    assert (reply["state"], reply["progress"], reply["warnings"]) == ("done", 1, [])
    counted = [event["counted_as"] for event in service.events()["items"]]
    assert reply["result"]["estimates"]["cough"]["counted"] == counted.count("cough")
    assert service.call("GET", path, by="device")[1]["result"] is None
    assert put(service, path, night)[0] == 200
    assert put(service, path, night[:-1] + bytes([night[-1] ^ 1]))[0] == 409
    assert not scoring.score_next(service.database, model)
    assert stored_starts_s(service) == starts_s
    assert monitored_s(service) == pytest.approx(150, abs=0.5)
    assert count(service.database, RecordingPiece) == 0


@both_databases
def test_pieces_resume_and_wait_for_a_confirmed_start(service, model, path, samples):
    file = matroska([(0, samples[:160_000])], creation_time="2026-02-27T21:15:00Z")
    assert put_piece(service, path, file, 0, 1000)[1]["received_bytes"] == 1000
    assert put_piece(service, path, file, 2000, 3000)[0] == 409
    assert put_piece(service, path, file[::-1], 0, 1000)[0] == 409
    assert service.call("PATCH", path, {"started_at": START_TEXT})[0] == 409
    reply = put_piece(service, path, file, 500, None)[1]
    assert (reply["state"], reply["started_at"]) == ("unconfirmed", "2026-02-27T21:15:00+00:00")
    assert not scoring.score_next(service.database, model)
    service.call("PATCH", path, {"started_at": START_TEXT})
    assert scored(service, model, path)["monitored_s"] == 10
    assert put(service, path, file)[0] == 200


def test_an_abandoned_upload_is_deleted(service, path, night, monkeypatch):
    put_piece(service, path, night, 0, 1000)
    for patience, left in ((timedelta(days=1), 1), (timedelta(), 0)):
        monkeypatch.setattr(recordings, "ABANDONED_AFTER", patience)
        recordings.sweep_audio(service.database)
        assert count(service.database, RecordingPiece) == left


@both_databases
def test_a_crash_loses_and_doubles_nothing(service, model, path, night, starts_s, monkeypatch):
    put(service, path, night)
    monkeypatch.setattr(recording_queue, "LEASE", timedelta())
    with monkeypatch.context() as crashing:
        crashing.setattr(recording_queue, "finish", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            scoring.score_next(service.database, model)
    assert count(service.database, Event) > 0
    assert monitored_s(service) == 0
    with service.database.read() as session:
        stale = recording_queue.longest_due(session)
    assert scored(service, model, path)["state"] == "done"
    assert stored_starts_s(service) == starts_s
    with pytest.raises(NotFoundError), service.database.write() as session:
        recording_queue.renew(session, stale)


def test_a_process_that_stops_hands_the_recording_back(service, model, path, night, monkeypatch):
    put(service, path, night)
    stop = threading.Event()
    with monkeypatch.context() as stopping:
        stopping.setattr(scanning, "detect", lambda *a, **k: stop.set() or detect(*a, **k))
        scoring.score_next(service.database, model, stop)
    assert service.call("GET", path)[1]["state"] == "waiting"
    assert scored(service, model, path)["state"] == "done"


def test_a_gap_is_not_monitored_time(service, model, path, samples):
    put(service, path, matroska([(0, samples[:160_000]), (14, samples[:160_000])]))
    (warning,) = scored(service, model, path)["warnings"]
    assert warning.endswith("from 0:00:10.00 to 0:00:14.00")
    assert monitored_s(service) == pytest.approx(20, abs=0.5)


def test_a_muted_microphone_gives_no_count_of_zero(service, model, path):
    put(service, path, encode_wav(np.zeros(32_000, np.float32)))
    reply = scored(service, model, path)
    assert (reply["monitored_s"], reply["result"]) == (0, None)
    assert "silent" in reply["warnings"][0]


def test_a_sensor_logger_zip_gives_its_sound_and_start(service, model, path, night, starts_s):
    metadata = f"version,recording epoch time\n3,{START.timestamp() * 1000:.0f}\n"
    file = zipped({"night/Metadata.csv": metadata, "night/Microphone.wav": night})
    put_piece(service, path, file, 0, len(file) // 2)
    offer = put_piece(service, path, file, len(file) // 2, None)[1]["started_at"]
    service.call("PATCH", path, {"started_at": offer})
    assert scored(service, model, path)["state"] == "done"
    assert stored_starts_s(service) == starts_s


@pytest.mark.parametrize(
    ("body", "cause"),
    [(b"notes", "not audio"), (b"PK\x03\x04", "zip"), (zipped({"a.csv": ""}), "Microphone")],
    ids=["text", "cut zip", "no sound"],
)
def test_an_unusable_file_fails_with_its_cause(service, path, body, cause):
    reply = put(service, path, body)[1]
    assert reply["state"] == "failed"
    assert cause in reply["error"]
    assert count(service.database, RecordingPiece) == 0


def test_what_is_past_a_limit_is_refused_and_not_held(service, path, samples):
    second, too_large = samples[:16_000], str(MAX_RECORDING_BYTES + 1)
    replies = {
        "expand": put(service, path, zipped({"Microphone.wav": bytes(20_000_000)})),
        "24 hours": put(service, path, matroska([(0, second), (25 * 3600, second)])),
        "4 GB": put(service, path, b"", headers={"Content-Length": too_large}),
        "at most 4 GB": service.call("PUT", f"{path}/pieces?size={too_large}&offset=0", b"a"),
    }
    for cause, (status, reply) in replies.items():
        assert status == 413
        assert cause in reply["error"]["message"]
    assert count(service.database, Recording) == 0


@both_databases
def test_agreed_audio_is_exported_until_the_wearer_withdraws(service, model, path, night):
    service.call("PATCH", W, {"keep_audio_days": 7}, by="wearer")
    put(service, path, night)
    scored(service, model, path)
    held = service.call("GET", f"{W}/holdings")[1]
    assert (held["recordings"], held["kept_audio"]) == (1, 1)
    with ZipFile(io.BytesIO(service.send("GET", f"{W}/export.zip")[1])) as export:
        assert export.read(path.removeprefix(f"{W}/")) == night
    service.call("PATCH", W, {"keep_audio_days": None}, by="wearer")
    assert count(service.database, RecordingPiece) == 0


@both_databases
def test_a_waiting_recording_is_backed_up_and_deleted(service, model, path, cough, tmp_path):
    put(service, path, cough)
    back_up(service.database, tmp_path / "backup.zip")
    service.call("DELETE", f"{W}/data", by="wearer")
    assert service.call("GET", path)[0] == 404
    assert count(service.database, RecordingPiece) == 0
    with (
        opened_backup(tmp_path / "backup.zip", tmp_path) as backup,
        closing(open_database(tmp_path / "restored")) as restored,
    ):
        restore(backup, restored)
        assert scoring.score_next(restored, model)
        assert count(restored, Event) > 0


def redate(service, path, start, **how):
    return service.call("PUT", f"{path}/start", {"started_at": start.isoformat()}, **how)


def actions(service):
    return [entry["action"] for entry in service.call("GET", f"{W}/audit")[1]["items"]]


@pytest.fixture
def reviewed(service, model, path, night):
    """A kept recording from two days before `START`, with one review and a stored trend."""
    service.call("PATCH", W, {"keep_audio_days": 7}, by="wearer")
    service.call("PUT", f"{path}?started_at=2026-02-27T20:00:00.25Z", night)
    scored(service, model, path)
    sound = f"{W}/events/{service.events()['items'][1]['event_id']}"
    service.call("PUT", f"{sound}/review", {"label": "sneeze"})
    with service.database.write() as session:
        claim_standing(session, "wearer-01", "today", datetime.now(UTC))
    return sound


@both_databases
def test_a_new_start_moves_events_reviews_and_time(service, path, reviewed, starts_s):
    audio, result = service.send("GET", f"{reviewed}/audio")[1], service.call("GET", path)[1]
    assert monitored_s(service) == 0
    for _ in range(2):
        assert redate(service, path, START, by="device")[0] == 200
    assert stored_starts_s(service) == starts_s
    assert monitored_s(service) == pytest.approx(150, abs=0.5)
    assert service.events()["items"][1]["reviewed_label"] == "sneeze"
    assert service.send("GET", f"{reviewed}/audio")[1] == audio
    assert service.call("GET", path)[1] == result | {"started_at": START.isoformat()}
    assert (count(service.database, Interval), count(service.database, Standing)) == (1, 0)
    assert actions(service).count("change a recording's start") == 1


def test_a_start_after_the_upload_counts_only_once_it_is_put_right(service, path, reviewed):
    assert redate(service, path, datetime.now(UTC) + timedelta(days=2))[0] == 400
    assert redate(service, path, datetime.now(UTC) + timedelta(hours=2))[0] == 200
    assert {event["postdated"] for event in service.events()["items"]} == {True}
    redate(service, path, START)
    assert {event["postdated"] for event in service.events()["items"]} == {False}
    assert monitored_s(service) == pytest.approx(150, abs=0.5)


@both_databases
def test_a_removed_recording_leaves_nothing_and_spares_the_rest(
    service, model, path, reviewed, night, starts_s
):
    put(service, other := f"{W}/recordings/{uuid4()}", night)
    scored(service, model, other)
    assert [service.send("DELETE", path)[0].status for _ in range(2)] == [204, 404]
    assert stored_starts_s(service) == starts_s
    assert (count(service.database, SoundReview), count(service.database, Standing)) == (0, 0)
    service.send("DELETE", other, by="wearer")
    for table in (Recording, RecordingPiece, Event, EventFeatures, Interval):
        assert count(service.database, table) == 0
    assert actions(service).count("remove a recording") == 2
    assert put(service, path, night)[0] == 202


def while_scoring(monkeypatch, change):
    """Make the change once some events are stored, and before the others are."""

    def interrupted(model, blocks, **options):
        for number, found in enumerate(detect(model, blocks, **options)):
            if number == 3:
                attempts[0]._save()
                change()
            yield found

    attempts, run = [], scoring._Scoring.run
    monkeypatch.setattr(scoring._Scoring, "run", lambda own: attempts.append(own) or run(own))
    monkeypatch.setattr(scanning, "detect", interrupted)


@both_databases
def test_a_recording_is_redated_while_it_is_scored(
    service, model, path, night, starts_s, monkeypatch
):
    service.call("PUT", f"{path}?started_at=2026-02-01T10:00Z", night)
    while_scoring(monkeypatch, lambda: redate(service, path, START))
    assert scored(service, model, path)["state"] == "done"
    assert stored_starts_s(service) == starts_s
    assert monitored_s(service) == pytest.approx(150, abs=0.5)


@both_databases
def test_a_recording_is_removed_while_it_is_scored(service, model, path, night, monkeypatch):
    put(service, path, night)
    while_scoring(monkeypatch, lambda: service.send("DELETE", path))
    assert scoring.score_next(service.database, model)
    for table in (Recording, RecordingPiece, Event, Interval):
        assert count(service.database, table) == 0


def test_the_command_sends_a_file_once(
    service, model, night, starts_s, tmp_path, monkeypatch, capsys
):
    (file := tmp_path / "night.wav").write_bytes(night)
    monkeypatch.setenv("COUGHSURE_TOKEN", service.tokens["clinician"])
    command = [
        "upload",
        str(file),
        "--wearer=wearer-01",
        f"--server=http://127.0.0.1:{service.port}",
    ]
    assert main(command) == 1
    assert "the file suggests" in capsys.readouterr().err
    with scoring.scoring_recordings(service.database, model):
        assert main([*command, f"--started-at={START_TEXT}", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["monitored_s"] == 150
        assert main([*command, "--started-at=2026-03-02T22:00Z"]) == 0
    output = capsys.readouterr()
    assert "cough: about" in output.out
    assert "keeps its start" in output.err
    assert stored_starts_s(service) == starts_s
