"""A wearer's days as a FHIR R4 transaction, which a server can import any number of times."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain
from urllib.parse import quote
from uuid import UUID, uuid5

from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.reports.changes.daily import Day
from coughsure.cp_service.reports.exports import fhir
from coughsure.cp_service.reports.exports.fhir import Json
from coughsure.cp_service.store.tables import Wearer

# Servers hold identifiers made from these: a change would duplicate all that they imported.
DAY_SYSTEM = "urn:coughsure:daily-observation"
_NAMESPACE = UUID("6f0c3a52-8d17-4b5e-9a44-1c2e7b90d3f6")


def transaction(wearer: Wearer, days: Iterable[Day], patient_system: str) -> Iterator[str]:
    """The bundle's JSON, an entry at a time: the Patient, then two Observations for each day."""
    identifier = {"system": patient_system, "value": wearer.id}
    patient_id = uuid5(_NAMESPACE, _search(identifier))
    patient = {"resourceType": "Patient", **fhir.meta(wearer.simulated), "identifier": [identifier]}
    observations = (
        _observation_entry(wearer, day, label, patient_id)
        for day in days
        for label in (COUGH, SNEEZE)
    )
    # An update would erase the name and all else that the server knows of the patient.
    entries = chain([_entry(patient_id, patient, may_overwrite=False)], observations)
    return fhir.stream("transaction", wearer.simulated, entries)


def _observation_entry(wearer: Wearer, day: Day, label: str, patient_id: UUID) -> Json:
    period = day.period
    own_id = uuid5(patient_id, f"{period.start.date()} {label}")
    awaits_sync = wearer.last_sync_at is not None and wearer.last_sync_at < period.end
    resource = fhir.observation(replace(day.summary, warnings=day.warnings), period, label) | {
        "identifier": [{"system": DAY_SYSTEM, "value": str(own_id)}],
        "status": "final" if day.is_whole and not awaits_sync else "preliminary",
        "subject": {"reference": patient_id.urn},
        "effectivePeriod": _inclusive(period.start, period.end),
    }
    if rate := period.cough_rate_estimate if label == COUGH else period.sneeze_rate_estimate:
        del resource["valueRange"]
        resource["valueQuantity"] = fhir.quantity(rate.estimate, "/h")
    else:
        del resource["method"]
    return _entry(own_id, resource, may_overwrite=day.is_whole)


def _entry(own_id: UUID, resource: Json, *, may_overwrite: bool) -> Json:
    """A conditional update, or else a conditional create."""
    kind, search = resource["resourceType"], _search(resource["identifier"][0])
    request = {"method": "POST", "url": kind, "ifNoneExist": search}
    if may_overwrite:
        request = {"method": "PUT", "url": f"{kind}?{search}"}
    return {"fullUrl": own_id.urn, "resource": resource, "request": request}


def _search(identifier: dict[str, str]) -> str:
    # Unescaped, a comma in an id would mean "or", and so match another patient.
    parts = (re.sub(r"[\\|,$]", r"\\\g<0>", identifier[key]) for key in ("system", "value"))
    return "identifier=" + "|".join(quote(part, safe=":/") for part in parts)


def _inclusive(start: datetime, end: datetime) -> dict[str, str]:
    """FHIR's end belongs to the period, so it is the last millisecond before ours."""
    last = max(end.astimezone(UTC) - timedelta(milliseconds=1), start).astimezone(start.tzinfo)
    return {"start": start.isoformat(), "end": last.isoformat(timespec="milliseconds")}
