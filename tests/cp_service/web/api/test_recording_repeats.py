import gzip
import hashlib
import io
import zlib
from uuid import UUID, uuid4

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.store.queues import recording_queue, recordings
from coughsure.cp_service.store.queues.recording_ids import identify
from coughsure.cp_service.store.queues.recordings import PIECE_BYTES
from coughsure.cp_service.store.tables import Recording
from coughsure.cp_service.worker.recordings import scoring_recordings
from coughsure.features.decoding.wav import encode_wav

FOLDER = "/v1/wearers/wearer-01/recordings"
START = "2026-03-01T22:00:00Z"
ONE = encode_wav(np.zeros(PIECE_BYTES + 1000, np.float32))
OTHER = ONE[: PIECE_BYTES + 100] + b"\1" + ONE[PIECE_BYTES + 101 :]


def old_id(file):
    ends = f"wearer-01/{len(file)}/".encode() + file[:PIECE_BYTES] + file[-PIECE_BYTES:]
    return UUID(bytes=hashlib.sha256(ends).digest()[:16])


def send(service, file, *, is_released, pieces=9):
    """As `coughsure upload` does now, or did."""
    own_id, _, crc32 = identify("wearer-01", io.BytesIO(file))
    path = f"{old_id(file)}/pieces?" if is_released else f"{own_id}/pieces?crc32={crc32}&"
    offset = 0
    for _ in range(pieces):
        address = f"{FOLDER}/{path}size={len(file)}&offset={offset}"
        status, reply = service.call("PUT", address, file[offset : offset + PIECE_BYTES])
        if reply.get("state") != "receiving":
            break
        offset = reply["received_bytes"]
    return status, reply


def finish(service, reply):
    """As scoring does, which deletes the audio."""
    service.call("PATCH", f"{FOLDER}/{reply['id']}", {"started_at": START})
    with service.database.write() as session:
        recording_queue.finish(
            session, recordings.lock(session, "wearer-01", UUID(reply["id"])), []
        )


def held(service):
    with service.database.read() as session:
        return [str(own) for own in session.scalars(sa.select(Recording.id))]


def test_the_gated_nights_have_two_ids(data):
    files = [
        gzip.decompress((data / f"recorders/gated-night-{n}.wav.gz").read_bytes()) for n in "12"
    ]
    assert len({old_id(file) for file in files}) == 1
    assert len({identify("wearer-01", io.BytesIO(file)).id for file in files}) == 2


def test_files_that_differ_only_in_the_middle_are_both_kept_and_resume(service):
    finish(service, send(service, ONE, is_released=False)[1])
    send(service, OTHER, is_released=False, pieces=2)
    assert send(service, OTHER, is_released=False, pieces=1)[1]["received_bytes"] == 2 * PIECE_BYTES
    assert not send(service, OTHER, is_released=False)[1]["sent_before"]
    assert send(service, ONE, is_released=False, pieces=1)[1]["sent_before"]
    assert len(held(service)) == 2


@pytest.mark.parametrize("stage", ["receiving", "unconfirmed", "done"])
def test_a_released_client_is_refused_a_different_file_and_may_repeat_its_own(service, stage):
    reply = send(service, ONE, is_released=True, pieces=2 if stage == "receiving" else 3)[1]
    if stage == "done":
        finish(service, reply)
    status, refusal = send(service, OTHER, is_released=True)
    assert status == 409
    assert "another recording" in refusal["error"]["message"]
    assert service.call("PUT", f"{FOLDER}/{reply['id']}?started_at={START}", OTHER)[0] == 409
    assert send(service, ONE, is_released=True)[1]["received_bytes"] == len(ONE)
    assert held(service) == [reply["id"]]


@pytest.mark.both_databases
def test_a_file_from_before_the_upgrade_counts_once(service):
    finish(service, first := send(service, ONE, is_released=True)[1])
    again = send(service, ONE, is_released=False)[1]
    assert (again["id"], again["state"], again["sent_before"]) == (first["id"], "done", True)
    assert held(service) == [first["id"]]
    assert not send(service, OTHER, is_released=False)[1]["sent_before"]


def test_a_released_client_cannot_double_a_file(service, cough):
    first = send(service, cough, is_released=False)[1]
    assert "sent before" in send(service, cough, is_released=True)[1]["error"]["message"]
    assert held(service) == [first["id"]]


def test_pieces_that_do_not_add_up_are_dropped(service, cough):
    query = f"size={len(cough)}&offset=0&crc32={zlib.crc32(cough) ^ 1}"
    assert service.call("PUT", f"{FOLDER}/{uuid4()}/pieces?{query}", cough)[0] == 409
    assert not held(service)


def test_the_command_offers_the_name_and_tells_of_a_repeat(
    service, model, cough, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("COUGHSURE_TOKEN", service.tokens["clinician"])
    command = ["upload", "--wearer=wearer-01", f"--server=http://127.0.0.1:{service.port}"]
    for name, hint in (("260301_2310.wav", "2026-03-01T23:10:00"), ("night.wav", "last saved")):
        (file := tmp_path / name).write_bytes(cough)
        assert main([*command, str(file)]) == 1
        assert hint in capsys.readouterr().err
    service.call("PUT", f"{FOLDER}/{old_id(cough)}?started_at={START}", cough)
    with scoring_recordings(service.database, model):
        assert main([*command, str(file), f"--started-at={START}"]) == 0
    assert "sent before" in capsys.readouterr().err
    assert held(service) == [str(old_id(cough))]
