import re
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, time, timedelta
from html import unescape

import pytest
import sqlalchemy as sa

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.changes import standings
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.people.diary import add_mark, change_plan, remove_mark
from coughsure.cp_service.store.people.privacy import delete_data
from coughsure.cp_service.store.tables import (
    AuditEntry,
    Event,
    Interval,
    MarkKind,
    Role,
    SoundReview,
    Standing,
    State,
)
from coughsure.cp_service.store.upkeep.backup import back_up, opened_backup
from coughsure.cp_service.store.views.standings import list_standings
from coughsure.cp_service.web.app import create_app
from coughsure.cp_service.web.pages.results import roster

HOUR = timedelta(hours=1)


@pytest.fixture(autouse=True)
def midnight(monkeypatch):
    """The start of today, which stays today even if the test runs across midnight."""
    day = datetime.now(UTC).date()
    monkeypatch.setattr(standings, "today", lambda _: day)
    return datetime.combine(day, time(), UTC)


@pytest.fixture(scope="module")
def model():
    return load_model()


def ago(**length):
    return datetime.now(UTC) - timedelta(**length)


def live(diary, midnight, coughs_by_days_ago):
    """An hour each morning."""
    for days, coughs in coughs_by_days_ago.items():
        start = (midnight - timedelta(days=days) + 9 * HOUR).isoformat()
        diary.monitor(start, 1)
        if coughs:
            diary.hear(start, *["cough"] * coughs)


def stored(database):
    with database.read() as session:
        return standings.current_figures(list_standings(session, None)[0])


def refreshed(database):
    while standings.refresh_some(database):
        pass
    return stored(database)


def signed_in(database, model, role=Role.ADMIN, wearer_ids=()):
    with database.write() as session:
        token = create_token(session, role, "reader", wearer_ids)
    client = create_app(database, model).test_client()
    client.post("/sign-in", data={"token": token})
    return client


def rows_of(reply):
    """Each row's text, by its wearer."""
    assert reply.status_code == 200
    rows = re.findall(r'<th scope="row">\s*<a .*?>(.*?)</a>(.*?)</tr>', reply.text, re.DOTALL)
    return {unescape(name): rest for name, rest in rows}


@pytest.mark.both_databases
def test_every_change_to_its_days_outdates_a_standing_and_todays_uploads_do_not(diary, midnight):
    database, earlier = diary.database, (midnight - 5 * HOUR).isoformat()
    diary.monitor(earlier, 1)
    diary.monitor((midnight - HOUR).isoformat(), 2)
    diary.hear(earlier)

    def run(statement):
        with database.write() as session:
            session.execute(statement)

    def extend(old, new, **more):
        chosen = sa.update(Interval).filter_by(ends_at=midnight + old)
        run(chosen.values(ends_at=midnight + new, **more))

    first = refreshed(database)
    diary.hear((midnight + HOUR).isoformat())
    diary.monitor((midnight + 3 * HOUR).isoformat(), 1)
    extend(HOUR, 2 * HOUR)
    assert stored(database) == first
    assert first.hours == 2

    changes = {
        "late sound": lambda: diary.hear(earlier),
        "late interval": lambda: diary.monitor((midnight - 30 * HOUR).isoformat(), 1),
        "longer interval": lambda: extend(-4 * HOUR, -3 * HOUR),
        "wrong clock": lambda: extend(2 * HOUR, 20 * HOUR, postdated=True),
        "review": lambda: diary.add(
            SoundReview(event_id=1, wearer_id=diary.wearer_id, label="other")
        ),
        "second opinion": lambda: run(sa.update(SoundReview).values(label="cough")),
        "rescoring": lambda: run(sa.update(Event).values(counted_as="sneeze")),
        "moved in": lambda: run(sa.update(Event).filter_by(id=2).values(starts_at=midnight - HOUR)),
        "deleted sound": lambda: run(sa.delete(Event).filter_by(id=3)),
        "time zone": lambda: diary.set(time_zone="Asia/Tokyo"),
    }
    for name, change in changes.items():
        change()
        assert stored(database) is None, name
        assert refreshed(database), name


def test_a_standing_has_the_summarys_rate_and_lasts_a_day(diary, midnight, monkeypatch):
    live(diary, midnight, {8: 5, 7: 20, 1: 30, 0: 5})
    week = diary.summary((midnight - timedelta(days=7)).isoformat(), midnight.isoformat()).total
    assert refreshed(diary.database).rate == pytest.approx(week.cough_rate_estimate)
    monkeypatch.setattr(standings, "today", lambda _: (midnight + 24 * HOUR).date())
    assert stored(diary.database) is None


@pytest.mark.both_databases
def test_figures_that_missed_an_upload_are_not_kept(diary, midnight, monkeypatch):
    measure = standings._measure

    def overtaken(*arguments):
        figures = measure(*arguments)
        live(diary, midnight, {1: 3})
        return figures

    with monkeypatch.context() as patch:
        patch.setattr(standings, "_measure", overtaken)
        assert refreshed(diary.database) is None
    assert refreshed(diary.database).hours == 1


@pytest.mark.both_databases
def test_a_refresh_waits_for_a_change_that_is_under_way(diary, midnight):
    live(diary, midnight, {1: 3})
    with ThreadPoolExecutor(1) as pool, diary.database.write() as session:
        session.execute(sa.update(Interval).values(state=State.PAUSED))
        wait([refresh := pool.submit(refreshed, diary.database)], timeout=0.4)
    assert refresh.result().hours == 0


def test_a_standing_is_backed_up_and_deleted(diary, midnight, tmp_path):
    live(diary, midnight, {1: 3})
    figures = refreshed(diary.database)
    assert figures.rate
    back_up(diary.database, tmp_path / "backup.zip")
    with opened_backup(tmp_path / "backup.zip", tmp_path) as backup:
        assert stored(backup) == figures
    with diary.database.write() as session:
        delete_data(session, diary.wearer_id)
        assert session.scalar(sa.select(Standing)) is None


def test_the_first_load_marks_rises_and_silence_and_puts_them_first(new_diary, midnight, model):
    names = ("brief", "gone", "paused", "steady", "worse")
    brief, gone, paused, steady, worse = diaries = list(map(new_diary, names))
    for own in diaries:
        own.set(last_sync_at=ago(days=3 if own is gone else 0))
        state = State.PAUSED if own in (gone, paused) else State.MONITORING
        own.monitor(ago(seconds=2).isoformat(), 1 / 3600, state=state)
    for own in (brief, steady, worse):
        live(own, midnight, dict.fromkeys((8, 9, 10), 30))
    brief.monitor((midnight - 15 * HOUR).isoformat(), 2 / 60)
    live(steady, midnight, dict.fromkeys((1, 2, 3), 30))
    live(worse, midnight, dict.fromkeys((1, 2, 3), 150))
    client = signed_in(brief.database, model)

    rows = rows_of(client.get("/wearers"))
    expected = {
        "worse": ["Sustained rise"],
        "gone": ["Too little to compare", "Silent device"],
        "paused": ["Too little to compare", "monitors nothing"],
        "brief": ["Too little to compare"],
        "steady": ["No clear change"],
    }
    marks = "Sustained rise|Lower|No clear change|Too little to compare|Silent device|monitors \\w+"
    assert [(name, re.findall(marks, row)) for name, row in rows.items()] == [*expected.items()]
    firsts = {"name": "brief", "rate": "worse", "rise": "worse", "fall": "steady", "sync": "gone"}
    for order, first in firsts.items():
        assert next(iter(rows_of(client.get(f"/wearers?sort={order}")))) == first
    assert client.get("/wearers?sort=height").status_code == 400


@pytest.mark.both_databases
def test_a_long_list_is_searched_and_sorted_whole_and_audited_as_shown(
    new_diary, midnight, model, monkeypatch
):
    monkeypatch.setattr(roster, "ROWS_PER_PAGE", 2)
    monkeypatch.setattr(roster, "WAIT_S", 0)
    mine = ["a", "b", "c <b>100%", "d"]
    *_, last, other = map(new_diary, [*mine, "not mine 100%"])
    live(last, midnight, {1: 10})
    client = signed_in(other.database, model, Role.CLINICIAN, mine)

    cold = client.get("/wearers?sort=name")
    assert "Still being updated: 3 of 4" in cold.text
    assert ["Being updated" in row for row in rows_of(cold).values()] == [False, True]
    with other.database.read() as session:
        viewed = sa.select(AuditEntry.wearer_id).filter_by(action="view trend")
        assert sorted(session.scalars(viewed)) == ["a", "b"]

    refreshed(other.database)
    warm = client.get("/wearers?sort=rate")
    assert "updated" not in warm.text
    (more,) = re.findall(r'href="([^"]*)">More wearers', warm.text)
    assert [*rows_of(warm), *rows_of(client.get(unescape(more)))] == ["d", *mine[:3]]
    for search, found in {"%": mine[2:3], " C <B>": mine[2:3], "_": [], "\0": []}.items():
        reply = client.get("/wearers", query_string={"search": search})
        assert list(rows_of(reply)) == found
        assert "<b>" not in reply.text.lower()


def treat(diary, midnight, days_ago, **plan):
    day = midnight.date() - timedelta(days=days_ago)
    mark = {"day": day, "kind": MarkKind.TREATMENT, "text": "<b>Pills", "author": "test"}
    with diary.database.write() as session:
        return add_mark(session, diary.wearer_id, **mark, **plan).id


@pytest.mark.both_databases
def test_a_change_of_treatment_or_an_upgrade_outdates_a_standing(diary, midnight):
    database = diary.database
    assert refreshed(database).treated is None
    mark_id = treat(diary, midnight, 4)
    assert refreshed(database).treated.progress == "Day 5"
    with database.write() as session:
        change_plan(session, diary.wearer_id, mark_id, {"planned_days": 56})
    assert refreshed(database).treated.progress == "Day 5 of 56"
    with database.write() as session:
        remove_mark(session, diary.wearer_id, mark_id)
    assert refreshed(database).treated is None
    with database.write() as session:
        session.execute(sa.update(Standing).values(basis=f"version 1, {midnight.date()} in UTC"))
    assert stored(database) is None


def test_the_list_gives_each_pages_answer_with_the_most_pressing_first(new_diary, midnight, model):
    stories = {  # coughs before and after, and the planned days
        "a better": (60, 6, 5),
        "b unsure": (60, 42, 56),
        "c early": (60, 68, 56),
        "d due": (60, 68, 5),
        "e from none": (0, 60, 56),
    }
    for name, (before, after, planned) in stories.items():
        own = new_diary(name)
        own.set(last_sync_at=ago(days=0))
        own.monitor(ago(seconds=2).isoformat(), 1 / 3600)
        live(own, midnight, {days: before if days > 5 else after for days in range(1, 11)})
        treat(own, midnight, 5, planned_days=planned)
    client = signed_in(own.database, model)
    rows = rows_of(client.get("/wearers"))
    expected = {
        "e from none": ["Up from none", "Rose on it"],
        "d due": ["Response ruled out", "Due for a decision", "Day 6, past the 5 planned"],
        "c early": ["No response so far", "Day 6 of 56"],
        "b unsure": ["Open so far", "at least 10 more monitored days"],
        "a better": ["Response shown"],
    }
    assert list(rows) == list(expected)
    for name, words in expected.items():
        assert [own for own in [*words, "&lt;b&gt;Pills"] if own not in rows[name]] == []
        change = re.search("<small>(<strong>.*?)</small>", rows[name])[1]
        page = client.get(f"/wearers/{name}").text
        assert change in re.search("Whole day.*?</tr>", page, re.DOTALL)[0]
