"""A summary as a FHIR R4 bundle, with a cough and a sneeze Observation for each period."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from coughsure.cp_service.model.counting.bouts import Count
from coughsure.cp_service.model.counting.sufficiency import TOO_LITTLE_WARNING
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.reports.totals.summary import CAVEATS, Period, Rate, Summary

Json = dict[str, Any]

CODE_SYSTEM = "urn:coughsure:observation"  # No standard code was found for these rates.
WEARER_SYSTEM = "urn:coughsure:wearer"
_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
_SNOMED = {COUGH: "49727002", SNEEZE: "76067001"}
_TEST_DATA = {"security": [{"system": f"{_TERMINOLOGY}/v3-ActReason", "code": "HTEST"}]}
_NOT_MONITORED = {
    "coding": [{"system": f"{_TERMINOLOGY}/data-absent-reason", "code": "not-performed"}],
    "text": "Not monitored",
}


def bundle(summary: Summary, periods: Iterable[Period]) -> Iterator[str]:
    """The bundle's JSON, an entry at a time. There must be at least one period."""
    entries = (
        {"fullUrl": uuid4().urn, "resource": observation(summary, period, label)}
        for period in periods
        for label in (COUGH, SNEEZE)
    )
    return stream("collection", summary.simulated, entries)


def stream(kind: str, simulated: bool, entries: Iterable[Json]) -> Iterator[str]:
    """The JSON of a bundle that has at least one entry."""
    head = {"resourceType": "Bundle", "type": kind, "timestamp": datetime.now(UTC).isoformat()}
    before = json.dumps(head | meta(simulated)).removesuffix("}") + ', "entry": [\n'
    for entry in entries:
        yield before + json.dumps(entry)
        before = ",\n"
    yield "\n]}\n"


def observation(summary: Summary, period: Period, label: str) -> Json:
    code = _code(f"{label}-rate", f"{label.capitalize()}s per monitored hour")
    code["coding"].append({"system": "http://snomed.info/sct", "code": _SNOMED[label]})
    rate, count = (period.sneeze_rate, period.sneezes)
    if label == COUGH:
        rate, count = (period.cough_rate, period.coughs)
    components = [
        _component("monitored-time", "Monitored time", period.monitored_hours, "h"),
        _component("confidence", "Confidence of sets and intervals", summary.confidence * 100, "%"),
    ]
    if rate:
        counted = _code(f"{label}-count", f"{label.capitalize()}s while monitored")
        components.append({"code": counted, "valueRange": _range(count, "{count}")})
    if rate and label == COUGH:
        components += [
            _component(f"bouts-{kind}", f"Bouts among {kind} coughs", bouts, "{count}")
            for kind, bouts in period.bouts._asdict().items()
        ]
    components += [*_estimates(period, label), *_counted(period, label)]
    simulated = ["This data is simulated."] if summary.simulated else []
    brief = [TOO_LITTLE_WARNING] if rate and period.too_little_monitoring else []
    notes = *simulated, *brief, *summary.warnings, " ".join(CAVEATS)
    return {
        "resourceType": "Observation",
        **meta(summary.simulated),
        "status": "final" if period.end <= datetime.now(UTC) else "preliminary",
        "code": code,
        "subject": {
            "type": "Patient",
            "identifier": {"system": WEARER_SYSTEM, "value": summary.wearer_id},
        },
        "effectivePeriod": {"start": period.start.isoformat(), "end": period.end.isoformat()},
        **({"valueRange": _range(rate, "/h")} if rate else {"dataAbsentReason": _NOT_MONITORED}),
        "method": {"text": _method(summary)},
        "note": [{"text": text} for text in notes],
        "component": components,
    }


def _estimates(period: Period, label: str) -> Iterator[Json]:
    count, rate = period.sneeze_estimate, period.sneeze_rate_estimate
    if label == COUGH:
        count, rate = period.cough_estimate, period.cough_rate_estimate
    for kind, own, unit in (("rate", rate, "/h"), ("count", count, "{count}")):
        if own:
            code, name = f"{label}-{kind}", f"{label} {kind}"
            yield _component(f"{code}-estimate", f"Estimated {name}", own.estimate, unit)
            interval = _code(f"{code}-interval", f"Interval of the estimated {name}")
            yield {"code": interval, "valueRange": _range((own.low, own.high), unit)}


def _counted(period: Period, label: str) -> Iterator[Json]:
    own = period.cough_estimate if label == COUGH else period.sneeze_estimate
    if own:
        name = f"Counted and corrected {label}s"
        yield _component(f"{label}-count-counted", name, own.counted, "{count}")
    if own and label == COUGH:
        name = "Bouts among counted and corrected coughs"
        yield _component("bouts-counted", name, period.bouts_counted, "{count}")


def meta(simulated: bool) -> Json:
    return {"meta": _TEST_DATA} if simulated else {}


def _method(summary: Summary) -> str:
    return (
        f"Conformal prediction on sound events. Bout gap: {summary.bout_gap_s:g} s. "
        f"Models: {', '.join(summary.model_ids) or 'none'}."
    )


def _code(code: str, text: str) -> Json:
    return {"coding": [{"system": CODE_SYSTEM, "code": code}], "text": text}


def _component(code: str, text: str, value: float, unit: str) -> Json:
    return {"code": _code(code, text), "valueQuantity": quantity(value, unit)}


def _range(ends: Rate | Count, unit: str) -> Json:
    return {"low": quantity(ends[0], unit), "high": quantity(ends[1], unit)}


def quantity(value: float, unit: str) -> Json:
    ucum = {"unit": unit, "system": "http://unitsofmeasure.org", "code": unit}
    return {"value": round(value, 4), **ucum}
