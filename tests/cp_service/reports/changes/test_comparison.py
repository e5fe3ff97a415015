from datetime import date, datetime

import pytest
import sqlalchemy as sa

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.changes.comparison import around
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Event, Mode, Role
from coughsure.cp_service.web.app import create_app

BEFORE, AFTER = range(1, 5), range(6, 10)


@pytest.fixture
def ask(diary):
    with diary.database.write() as session:
        headers = {"Authorization": f"Bearer {create_token(session, Role.ADMIN, 'admin')}"}
    client = create_app(diary.database, load_model()).test_client()

    def ask(before="2026-03-01/2026-03-04", after="2026-03-06/2026-03-09"):
        query = {"before": before, "after": after}
        return client.get("/v1/wearers/wearer-01/comparison", query_string=query, headers=headers)

    return ask


def wear(diary, days, hour, coughs, mode=Mode.LISTEN, offset="Z"):
    for day in days:
        start = f"2026-03-{day:02}T{hour:02}:00{offset}"
        diary.monitor(start, 1, mode=mode)
        diary.hear(start, *["cough"] * coughs)


def test_a_fall_is_measured_on_the_wearers_dates_with_both_ends(diary, ask):
    diary.set(time_zone="Asia/Tokyo")
    wear(diary, BEFORE, 1, 60, offset="+09:00")
    wear(diary, AFTER, 1, 12, offset="+09:00")
    answer = ask().json
    assert answer["change"]["estimate"] == pytest.approx(-0.8, abs=0.01)
    assert answer["change"]["low"] < -0.8 < answer["change"]["high"]
    assert (answer["response"], answer["reason"], answer["warnings"]) == ("shown", None, [])
    assert [answer[side]["counted"] for side in ("before", "after")] == [240, 48]


def test_quiet_nights_and_another_mode_are_no_recovery(diary, ask):
    wear(diary, [*BEFORE, *AFTER], 3, 5)
    wear(diary, BEFORE, 12, 40)
    wear(diary, AFTER, 12, 4, mode=Mode.TRIGGER)
    answer = ask().json
    assert answer["change"]["estimate"] == pytest.approx(0, abs=0.01)
    assert answer["before"]["hours"] == answer["after"]["hours"] == 4


def test_with_no_like_hours_it_says_why(diary, ask):
    wear(diary, BEFORE, 12, 10)
    wear(diary, AFTER, 3, 2)
    answer = ask().json
    assert answer["change"] is answer["response"] is None
    assert "same times of day" in answer["reason"]


def rescore(diary, since, until="2026-04-01T00:00Z", **columns):
    since, until = map(datetime.fromisoformat, (since, until))
    chosen = sa.update(Event).where(Event.starts_at >= since, Event.starts_at < until)
    with diary.database.write() as session:
        session.execute(chosen.values(model_id="model-b", **columns))


@pytest.mark.parametrize(
    ("day", "finding"),
    [
        (6, "Different models counted the two periods."),
        (2, "More than one model counted the earlier period."),
        (9, "More than one model counted the later period."),
    ],
)
def test_a_change_of_model_is_said_with_its_date(diary, ask, day, finding):
    diary.set(time_zone="Asia/Tokyo")
    wear(diary, [*BEFORE, *AFTER], 1, 30, offset="+09:00")
    rescore(diary, f"2026-03-{day:02}T00:00+09:00")
    (warning,) = ask().json["warnings"]
    assert warning.startswith(f"{finding} The latest model's counts here begin on {day} March 2026")
    rescore(diary, "2026-02-01T00:00Z")
    assert ask().json["warnings"] == []


def test_models_that_work_side_by_side_have_no_date(diary, ask):
    wear(diary, [*BEFORE, *AFTER], 12, 30)
    for day in (2, 8):
        rescore(diary, f"2026-03-{day:02}T12:00Z", f"2026-03-{day:02}T12:01Z")
    (warning,) = ask().json["warnings"]
    assert warning.startswith("More than one model counted each period. Another model")


def test_a_new_model_that_counts_no_cough_is_no_cure(diary, ask):
    wear(diary, [*BEFORE, *AFTER], 12, 60)
    rescore(diary, "2026-03-05T00:00Z", counted_as=None)
    answer = ask().json
    assert answer["after"]["counted"] == 0
    assert answer["warnings"][0].startswith("Different models")


def test_a_model_whose_sounds_are_not_compared_is_not_warned_of(diary, ask):
    wear(diary, [*BEFORE, *AFTER], 12, 30)
    wear(diary, [9], 15, 5)  # an hour that the earlier period lacks
    diary.hear("2026-03-09T18:00Z")  # not monitored
    diary.monitor("2026-03-05T12:00Z", 1)
    diary.hear("2026-03-05T12:00Z")  # between the periods
    rescore(diary, "2026-03-09T13:00Z")
    rescore(diary, "2026-03-05T00:00Z", "2026-03-06T00:00Z")
    answer = ask().json
    assert answer["change"]
    assert answer["warnings"] == []


def test_bad_periods_are_refused_with_their_cause(ask):
    for before, cause in {
        "last week": "two dates",
        "2026-03-04/2026-03-01": "earlier than its start",
        "2026-03-01/2026-03-06": "earlier than after starts",
        "2024-01-01/2026-03-01": "at most 365 days",
        "0001-01-01/0001-01-02": "years",
    }.items():
        response = ask(before)
        assert response.status_code == 400
        assert cause in response.json["error"]["message"]


def test_a_treatment_is_judged_on_its_latest_whole_days():
    def days(today, **options):
        before, after = around(date(2026, 3, 15), today, **options)
        return [f"{day:%m-%d}" for day in (*before, *after)]

    assert days(date(2026, 3, 20)) == ["03-01", "03-14", "03-16", "03-19"]
    assert days(date(2026, 5, 1))[2:] == ["04-17", "04-30"]
    assert days(date(2026, 5, 1), ended=date(2026, 3, 25))[2:] == ["03-16", "03-24"]
