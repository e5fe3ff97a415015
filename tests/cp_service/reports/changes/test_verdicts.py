from dataclasses import replace
from datetime import date, timedelta

import pytest

from coughsure.cp_service.model.counting.change import Change
from coughsure.cp_service.reports.changes.treatments import treatments
from coughsure.cp_service.reports.changes.verdicts import judge
from coughsure.cp_service.store.people.diary import add_mark
from coughsure.cp_service.store.tables import MarkKind, Wearer


def day(number):
    return date(2026, 1, 1) + timedelta(days=number)


def verdict(diary, *terms, today=100, monitored=(0, 100), planned_days=None):
    """On the last of the treatments, each of which is its first day and its last or None."""
    for number in range(*monitored):
        diary.monitor(f"{day(number)}T08:00Z", 1)
    with diary.database.write() as session:
        for name, (first, last) in zip("ABC", terms, strict=False):
            plan = {"day": day(first), "last_day": last and day(last), "planned_days": planned_days}
            add_mark(session, "wearer-01", kind=MarkKind.TREATMENT, text=name, author="", **plan)
        marks = treatments(session, "wearer-01")
        return judge(session, session.get(Wearer, "wearer-01"), marks[-1], marks, day(today), 0.9)


@pytest.mark.parametrize(
    ("terms", "since", "baseline", "words"),
    [
        ([(20, None)], 0, (6, 19), "no treatment marked"),
        ([(20, None), (40, None), (50, None)], 0, (6, 19), "untreated days before “A”"),
        ([(20, 43), (50, None)], 0, (6, 19), "untreated days before “A”"),
        ([(20, 42), (50, None)], 0, (43, 49), "break after “A”"),
        ([(10, 19), (30, None), (50, None)], 0, (20, 29), "untreated days before “B”"),
        ([(40, 90), (50, None)], 0, (41, 49), "on “A”"),
        ([(20, None), (50, None)], 30, (36, 49), "on “A”"),
    ],
)
def test_treatments_in_a_row_each_have_their_baseline(diary, terms, since, baseline, words):
    found = verdict(diary, *terms, monitored=(since, 55))
    before = found.comparison.before
    assert (before.first, before.last) == tuple(map(day, baseline))
    assert found.baseline.endswith(words)


@pytest.mark.parametrize(
    ("last", "today", "monitored_until", "judged_to", "is_so_far", "progress"),
    [
        (None, 31, 31, 30, True, "Day 12 of 20"),
        (None, 39, 40, 38, True, "Day 20 of 20"),
        (None, 40, 40, 39, False, "Day 21, past the 20 planned"),
        (None, 60, 31, 30, True, "Day 41, past the 20 planned"),
        (30, 30, 31, 29, True, "Day 11 of 20"),
        (30, 60, 40, 30, False, "Ended on day 11 of 20 planned"),
    ],
)
def test_a_verdict_is_so_far_until_the_end_or_the_planned_length_is_monitored(
    diary, last, today, monitored_until, judged_to, is_so_far, progress
):
    found = verdict(
        diary, (20, last), today=today, monitored=(25, monitored_until), planned_days=20
    )
    assert found.comparison.after.last == day(judged_to)
    assert (found.is_so_far, found.progress) == (is_so_far, progress)


def test_the_days_that_an_answer_needs_grow_as_the_change_nears_the_mark(diary):
    found = verdict(diary, (20, None), today=25, monitored=(6, 25))

    def at(ratio, days=4):
        change = Change(ratio - 1, ratio / 1.5 - 1, ratio * 1.5 - 1)
        after = replace(found.comparison.after, days=days)
        return replace(found, comparison=replace(found.comparison, change=change, after=after))

    assert at(0.4).outlook is None
    assert 1 <= at(0.48).more_days < at(0.51).more_days <= 10
    assert at(0.57).more_days is None
    assert "at least 10 more" in at(0.7).outlook
    assert "days on each side" in at(0.57, days=14).outlook
    assert "unlikely to settle" in at(0.7, days=14).outlook


def test_the_api_gives_each_verdict(diary, clinician):
    verdict(diary, (20, None), (30, None), monitored=(15, 32))
    first, second = clinician("wearer-01")("/v1/wearers/wearer-01/treatments").json["items"]
    assert (first["treatment"]["text"], first["day"], first["ended"]) == ("A", 10, True)
    assert (first["so_far"], second["so_far"], second["more_days"]) == (False, True, 13)
    assert second["baseline_kind"] == "before earlier"
    assert second["comparison"]["before"]["last"] == first["comparison"]["before"]["last"]
