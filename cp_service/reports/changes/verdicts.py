"""What is said of a treatment. The list, the pages, the API and the study all take it from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.change import LEAST_DAYS, RESPONSE
from coughsure.cp_service.reports.amounts import plural
from coughsure.cp_service.reports.changes.comparison import TREATMENT_DAYS, Comparison, compare
from coughsure.cp_service.reports.changes.treatments import BaselineKind, Course, course_of
from coughsure.cp_service.store.tables import Mark, Wearer

_LONGEST_TRIAL_DAYS = 90  # on each side
_LEAST_RATIO = 1e-3  # keeps a fall to no coughs on the log scale
_STALE_DAYS = 7
_NAME_LENGTH = 60
_BASELINES = {
    BaselineKind.UNTREATED: "the days before it, with no treatment marked",
    BaselineKind.BREAK: "the break after {}",
    BaselineKind.BEFORE_EARLIER: "the untreated days before {}",
    BaselineKind.ON_EARLIER: "the days before it, on {}",
}


@dataclass(frozen=True)
class Verdict:
    course: Course
    comparison: Comparison
    today: date

    @property
    def has_ended(self) -> bool:
        return self.course.last_day is not None and self.course.last_day < self.today

    @property
    def day(self) -> int:
        """Today's, or its last. The day that it began is 1, and one that is to come has 0."""
        return max(self._day_of(min(self.today, self.course.last_day or self.today)), 0)

    @property
    def is_so_far(self) -> bool:
        """Until it has ended, or been monitored to its planned length."""
        planned = self.course.mark.planned_days
        has_run = planned is not None and self._day_of(self.course.after.last) >= planned
        return not (self.course.is_closed or (has_run and self.course.after.last < self.today))

    @property
    def is_due(self) -> bool:
        """It is still taken, after all the days that were planned."""
        planned = self.course.mark.planned_days
        return not self.has_ended and planned is not None and self.day > planned

    @property
    def progress(self) -> str:
        planned = self.course.mark.planned_days
        if self.has_ended:
            early = f" of {planned} planned" if planned and self.day < planned else ""
            return f"Ended on day {self.day}{early}"
        if self.is_due:
            return f"Day {self.day}, past the {planned} planned"
        return f"Day {self.day} of {planned}" if planned else f"Day {self.day}"

    @property
    def baseline(self) -> str:
        _, kind, other = self.course.baseline
        name = other.text if other else ""
        name = name if len(name) <= _NAME_LENGTH else f"{name[:_NAME_LENGTH]}…"
        return _BASELINES[kind].format(f"“{name}”")

    @property
    def more_days(self) -> int | None:
        """About how many more monitored days an answer needs. None if waiting brings none."""
        before, after = self.comparison.before, self.comparison.after
        if self.course.is_closed:
            return None
        if after.days < LEAST_DAYS:
            # With no change to go by, the usual need: a whole fortnight.
            return TREATMENT_DAYS - after.days if self.course.has_baseline else None
        if (allowed := self._allowed_variance()) is None:
            return None
        left = allowed - 1 / before.days  # The baseline cannot grow.
        if left < 1 / TREATMENT_DAYS or after.days >= TREATMENT_DAYS:
            return None
        return max(math.ceil(1 / left) - after.days, 1)

    @property
    def outlook(self) -> str | None:
        if more := self.more_days:
            return f"An answer needs about {plural(more, 'more monitored day')}."
        if self.course.is_closed or (allowed := self._allowed_variance()) is None:
            return None
        if (lacking := TREATMENT_DAYS - self.comparison.after.days) > 0 and self.is_so_far:
            # The change itself is still too unsure to give up on.
            return f"An answer is likely to need at least {plural(lacking, 'more monitored day')}."
        if allowed < 2 / _LONGEST_TRIAL_DAYS:
            return "The change is so near a fall of 30% that more days are unlikely to settle it."
        each = math.ceil(2 / allowed)
        return f"At this change, an answer needs about {each} monitored days on each side."

    @property
    def warnings(self) -> list[str]:
        """The comparison's, and one if it says nothing of the treatment's latest days."""
        judged = self._day_of(self.course.after.last)
        if self.comparison.change is None or self.day - judged <= _STALE_DAYS:
            return self.comparison.warnings
        return [*self.comparison.warnings, f"No day after day {judged} is in this comparison."]

    def _day_of(self, day: date) -> int:
        return (day - self.course.mark.day).days + 1

    def _allowed_variance(self) -> float | None:
        """The sum of 1 / days over both periods at which an open interval would clear the mark."""
        change = self.comparison.change
        if change is None or change.response != "open":
            return None
        edge = change.high if change.estimate < RESPONSE else change.low
        middle, end, mark = (
            math.log(max(1 + own, _LEAST_RATIO)) for own in (change.estimate, edge, RESPONSE)
        )
        now = 1 / self.comparison.before.days + 1 / self.comparison.after.days
        return now * ((mark - middle) / (end - middle)) ** 2 if end != middle else 0


def judge(
    session: Session,
    wearer: Wearer,
    mark: Mark,
    marks: Sequence[Mark],
    today: date,
    confidence: float,
) -> Verdict:
    """`marks` are all of the wearer's treatments, oldest first."""
    course = course_of(session, wearer, mark, marks, today)
    comparison = compare(
        session, wearer, before=course.baseline.dates, after=course.after, confidence=confidence
    )
    return Verdict(course, comparison, today)


def begun(marks: Sequence[Mark], today: date) -> list[Mark]:
    """The last of these is the current treatment."""
    return [mark for mark in marks if mark.day <= today]
