"""The comparison that a wearer's pages lead with, and the sentence that says it."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from coughsure.cp_service.reports.changes.comparison import Comparison, Dates, compare, trend
from coughsure.cp_service.reports.changes.verdicts import Verdict, begun, judge
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Mark, MarkKind, Wearer
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.pages.common.queries import PERIOD_ENDS
from coughsure.cp_service.web.pages.common.wording import change_sentence


@dataclass(frozen=True)
class Headline:
    """With no treatment and no chosen periods, the comparison is the trend."""

    comparison: Comparison
    treatments: list[Mark]  # all that have begun
    treatment: Mark | None = None
    is_trend: bool = False
    verdict: Verdict | None = None  # on `treatment`

    @property
    def warnings(self) -> list[str]:
        return (self.verdict or self.comparison).warnings

    @property
    def sentence(self) -> str:
        if self.is_trend:
            when = "in the last week"
        elif self.treatment is None:
            when = "between the chosen periods"
        else:
            is_latest = self.treatment.day == self.treatments[-1].day
            when = "since the treatment began" if is_latest else "on that earlier treatment"
            if is_latest and self.verdict and self.verdict.has_ended:
                when = "on the treatment"
        if self.comparison.rose_from_zero:
            return f"Coughs rose from none, or almost none, {when}"
        return change_sentence(self.comparison.change, when)


def headline(
    session: Session, wearer: Wearer, marks: list[Mark], query: dict[str, Any]
) -> Headline:
    """About the periods or the treatment in the query, or else about the latest treatment."""
    today, confidence = diary.today(wearer), query["confidence"]
    treatments = [mark for mark in marks if mark.kind is MarkKind.TREATMENT]
    so_far = begun(treatments, today)
    if query["before_first"]:
        ends = [query[name] for name in PERIOD_ENDS]
        before, after = Dates(*ends[:2]), Dates(*ends[2:])
        chosen = compare(session, wearer, before=before, after=after, confidence=confidence)
        return Headline(chosen, so_far)
    if so_far or query["treatment"]:
        treatment = _chosen(so_far, query)
        verdict = judge(session, wearer, treatment, treatments, today, confidence)
        return Headline(verdict.comparison, so_far, treatment, verdict=verdict)
    return Headline(trend(session, wearer, today, confidence), so_far, is_trend=True)


def _chosen(marks: list[Mark], query: dict[str, Any]) -> Mark:
    for mark in reversed(marks):
        if query["treatment"] in (None, mark.id):
            return mark
    raise RefusalError(404, "this wearer has begun no such treatment: it may have been removed")
