"""What reports were made from before courses, bands and each wearer's sleeping hours."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date

from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.model.counting.sounds import Sound
from coughsure.cp_service.reports.changes.comparison import Dates
from coughsure.cp_service.reports.changes.treatments import course_of, treatments
from coughsure.cp_service.reports.totals.counted import tables_by_model
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Mark, Wearer
from coughsure.cp_service.store.tables.people import SLEEP_FROM, SLEEP_UNTIL
from coughsure.cp_service.store.views.summaries import Integers

DAY_HOURS = range(SLEEP_UNTIL, SLEEP_FROM)  # of a wearer who has set no sleeping hours


def treatment_periods(session: Session, wearer: Wearer, start: date) -> tuple[Dates, Dates]:
    """Before and after the treatment that began, or would have begun, on that day."""
    marks = treatments(session, wearer.id)
    mark = next((own for own in reversed(marks) if own.day == start), Mark(day=start))
    course = course_of(session, wearer, mark, marks, diary.today(wearer))
    return course.baseline.dates, course.after


def counted_in_one_period(
    rates: Mapping[str, CountRates],
    counts: Iterable[tuple[str, str | None, int]],
    heard: Iterable[tuple[str, str | None, str]],
) -> dict[CountRates, Integers]:
    """Each row names a model and what it counted sounds as, then their number or one's label."""
    sounds = Counter[tuple[str, Sound]]()
    for model_id, counted_as, number in counts:
        sounds[model_id, Sound(None, counted_as)] += number
    for model_id, counted_as, label in heard:
        sounds[model_id, Sound(None, counted_as)] -= 1
        sounds[model_id, Sound(None, counted_as, label)] += 1
    return tables_by_model(rates, sounds)
