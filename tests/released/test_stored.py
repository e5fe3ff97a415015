"""What a release stored opens whole."""

import json
from contextlib import closing
from uuid import UUID

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.web.app import create_app
from coughsure.cp_service.worker.clips import score_waiting
from coughsure.cp_service.worker.model_in_use import model_in_use
from coughsure.cp_service.worker.recordings import score_next

from . import model_answers
from .release import SECOND, listing, run_python, since, sqlite_rows
from .tour import WAITING_RECORDING, WEARER, Tour, read_history

_PROSE = ("caveats", "warnings")


def assert_holds(now, released, path=""):
    """Fields, columns and tables may have been added. All else is as it was."""
    if isinstance(released, dict):
        for name in released.keys() - _PROSE:
            assert name in now, f"{path}.{name}"
            assert_holds(now[name], released[name], f"{path}.{name}")
    elif isinstance(released, list):
        assert len(now) == len(released), path
        for pair in zip(now, released, strict=True):
            assert_holds(*pair, f"{path}[]")
    elif isinstance(released, float):
        assert now == pytest.approx(released, abs=1e-3), path
    else:
        assert now == released, path


@pytest.fixture
def assert_same_history(stored, tokens):
    released = json.loads((stored / "history.json").read_text())

    def check(data_dir, url=None):
        with closing(open_database(data_dir, url)) as database:
            app = create_app(database, load_model(stored / "model.npz"))
            assert_holds(read_history(app, tokens, released), released)

    return check


def test_a_database_keeps_every_row_and_answer(stored, assert_same_history):
    released = sqlite_rows(stored / "data")
    open_database(stored / "data").close()
    assert_holds(sqlite_rows(stored / "data"), released)
    assert_same_history(stored / "data")


def test_a_backup_restores_every_row_and_answer(stored, tmp_path, assert_same_history):
    assert main(["restore", str(stored / "backup.zip"), "--data-dir", str(tmp_path / "new")]) == 0
    assert_holds(sqlite_rows(tmp_path / "new"), sqlite_rows(stored / "data"))
    assert_same_history(tmp_path / "new")


@pytest.mark.slow
def test_a_backup_restores_to_postgresql(stored, tmp_path, postgresql_url, assert_same_history):
    where = ["--data-dir", str(tmp_path), "--database-url", postgresql_url]
    assert main(["restore", str(stored / "backup.zip"), *where]) == 0
    assert_same_history(tmp_path, postgresql_url)


@pytest.mark.slow
def test_postgresql_as_the_release_left_it_keeps_its_answers(
    released_code, stored, tmp_path, postgresql_url, assert_same_history
):
    program = "from coughsure.cp_service.cli.main import main; raise SystemExit(main())"
    where = ["--data-dir", tmp_path, "--database-url", postgresql_url]
    run_python(released_code, "-c", program, "restore", stored / "backup.zip", *where)
    assert_same_history(tmp_path, postgresql_url)


def test_a_model_file_and_an_enrolment_give_the_same_p_values(stored):
    released = json.loads((stored / "model_answers.json").read_text())
    assert_holds(model_answers.of_stored(stored), released)


def test_the_model_that_it_shipped_gives_the_same_ids_and_p_values(release, released_code, stored):
    model = released_code / "coughsure/cp_service/model/shipped.npz"
    assert_holds(model_answers.of_file(model, stored), listing(release, "shipped_answers"))


@pytest.mark.parametrize("release", since(SECOND))
def test_a_recalibration_stays_in_use(stored):
    (chosen,) = sqlite_rows(stored / "data")["recalibrations"]
    installed = load_model(stored / "model.npz")
    with closing(open_database(stored / "data")) as database:
        in_use = model_in_use(database, installed)
    assert in_use.model_id == chosen["model_id"] != installed.model_id


def test_a_waiting_clip_is_scored_by_the_shipped_model(stored, shipped):
    (waiting,) = sqlite_rows(stored / "data")["waiting_clips"]
    with closing(open_database(stored / "data")) as database:
        assert score_waiting(database, shipped, UUID(waiting["id"]))
    scored_by = {clip["id"]: clip["model_id"] for clip in sqlite_rows(stored / "data")["clips"]}
    assert scored_by[waiting["id"]] == shipped.model_id


@pytest.mark.parametrize("release", since(SECOND))
def test_a_waiting_recording_is_scored_by_the_shipped_model(stored, tokens, shipped):
    with closing(open_database(stored / "data")) as database:
        assert score_next(database, shipped)
        tour = Tour(create_app(database, shipped), tokens)
        recording = tour.call("GET", WAITING_RECORDING, "clinician").json
    assert recording["state"] == "done"
    assert recording["result"]["events"] > 0


@pytest.mark.parametrize("release", since(SECOND))
def test_every_reviewed_sound_plays(app, tokens, stored):
    tour, reviews = Tour(app, tokens), sqlite_rows(stored / "data")["sound_reviews"]
    sounds = [f"{WEARER}/events/{review['event_id']}/audio" for review in reviews]
    assert {tour.call("GET", path, "clinician").data[:4] for path in sounds} == {b"RIFF"}


def test_kept_audio_plays_and_thumbnails_are_drawn(app, tokens, stored):
    rows, tour = sqlite_rows(stored / "data"), Tour(app, tokens)
    for kept in rows["kept_audio"]:
        path = f"{WEARER}/clips/{UUID(kept['clip_id'])}/audio"
        assert tour.call("GET", path, "clinician").data == kept["wav"]
    event_id = next(row["event_id"] for row in rows["event_features"] if row["spectrogram"])
    picture = tour.call("GET", f"{WEARER}/events/{event_id}/spectrogram.png", "clinician")
    assert picture.data.startswith(b"\x89PNG")
