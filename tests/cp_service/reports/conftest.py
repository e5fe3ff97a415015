from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import uuid4

import pytest

from coughsure.cp_service.model.counting.fixed_rule import counted_by_p_values
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.tables import Event, Interval, Mode, Role, State, Wearer
from coughsure.cp_service.web.app import create_app

LABELS = ("cough", "sneeze", "other")


@dataclass
class Diary:
    """One wearer's stored history. Times are ISO 8601 text."""

    database: Database
    wearer_id: str

    def __post_init__(self):
        self.add(Wearer(id=self.wearer_id))

    def add(self, *rows):
        with self.database.write() as session:
            session.add_all(rows)

    def set(self, **settings):
        with self.database.write() as session:
            session.merge(Wearer(id=self.wearer_id, **settings))

    def monitor(self, start, hours, state=State.MONITORING, mode=Mode.LISTEN):
        start = datetime.fromisoformat(start)
        span = {"starts_at": start, "ends_at": start + timedelta(hours=hours)}
        self.add(Interval(id=uuid4(), wearer_id=self.wearer_id, state=state, mode=mode, **span))

    def event(self, time, labels="cough", after_s=0.0, length_s=0.3):
        start = datetime.fromisoformat(time) + timedelta(seconds=after_s)
        p_values = {label: 0.6 if label in labels else 0.1 for label in LABELS}
        return Event(
            wearer_id=self.wearer_id,
            starts_at=start,
            ends_at=start + timedelta(seconds=length_s),
            model_id="model-a",
            p_values=p_values,
            p_floors={"cough": 0.01, "sneeze": 0.04, "other": 0.01},
            counted_as=counted_by_p_values(p_values),
            **p_columns(p_values),
        )

    def hear(self, time, *sets):
        self.add(*(self.event(time, labels, 10 * i) for i, labels in enumerate(sets or ["cough"])))

    def summary(self, since, until, confidence=0.9, **options):
        span = {"since": datetime.fromisoformat(since), "until": datetime.fromisoformat(until)}
        with self.database.read() as session:
            wearer = session.get(Wearer, self.wearer_id)
            return summarise(session, wearer, **span, confidence=confidence, **options)


@pytest.fixture
def new_diary(tmp_path, open_migrated):
    database = open_migrated(tmp_path)
    return lambda wearer_id: Diary(database, wearer_id)


@pytest.fixture
def diary(new_diary):
    return new_diary("wearer-01")


@pytest.fixture(scope="session")
def shipped_model():
    return load_model()


@pytest.fixture
def clinician(diary, shipped_model):
    """Assigns wearers to a new clinician, and gives the function with which they download."""
    client = create_app(diary.database, shipped_model).test_client()

    def assign(*wearer_ids):
        with diary.database.write() as session:
            token = create_token(session, Role.CLINICIAN, "clinician", wearer_ids)
        headers = {"Authorization": f"Bearer {token}"}
        return lambda path, **query: client.get(path, query_string=query, headers=headers)

    return assign
