"""The time of the wearer list in a large clinic, on SQLite, with and without stored standings.

Wearers are simulated: each is monitored in every hour, and has the same coughs at random times.
Pages are asked of the app in this process, so that its CPU time can be given too.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import sqlalchemy as sa
from flask.testing import FlaskClient
from threadpoolctl import threadpool_limits

from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.changes.standings import refresh_some, refreshing_standings
from coughsure.cp_service.store.engines.database import Database, open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Role, Standing, Wearer
from coughsure.cp_service.web.app import create_app

REPEATS = 10
_COPY_EVENTS = f"""
    INSERT INTO events (wearer_id, starts_at, ends_at, model_id, counted_as,
                        p_cough, p_sneeze, p_other, p_values, p_floors)
    SELECT ?, starts_at, ends_at, 'simulated', '{COUGH}', 0.6, 0.01, 0.01, '{{}}', '{{}}'
    FROM sounds
"""
_COPY_INTERVALS = """
    INSERT INTO intervals (id, wearer_id, starts_at, ends_at, received_at, state, mode)
    SELECT printf('%016x%016x', ?, rowid), ?, starts_at, ends_at, ends_at, 'MONITORING', 'LISTEN'
    FROM hours
"""


def seed(database: Database, wearer_ids: list[str], days: int, events_a_day: int) -> None:
    """One wearer's history is made here, and the database copies it to each of them."""
    now = datetime.now(UTC)
    since = np.datetime64((now - timedelta(days=days)).replace(tzinfo=None), "us")
    offsets_ms = np.random.default_rng(0).integers(days * 86_400_000, size=days * events_a_day)
    sounds = since + np.sort(offsets_ms).astype("m8[ms]")
    hours = since + np.arange(24 * days).astype("m8[h]")
    spans = {"sounds": (sounds, sounds + 350_000), "hours": (hours, hours + np.timedelta64(1, "h"))}
    with database.write() as session:
        session.add_all(Wearer(id=own, simulated=True, last_sync_at=now) for own in wearer_ids)
        session.flush()
        run = session.connection().exec_driver_sql
        for table, ends in spans.items():
            texts = (np.char.replace(times.astype(str), "T", " ").tolist() for times in ends)
            run(f"CREATE TEMP TABLE {table} (starts_at, ends_at)")
            run(f"INSERT INTO {table} VALUES (?, ?)", list(zip(*texts, strict=True)))
        run(_COPY_EVENTS, [(own,) for own in wearer_ids])
        run(_COPY_INTERVALS, list(enumerate(wearer_ids)))
    database.scrub()  # or every read would search a log as large as the database


def load(client: FlaskClient, query: str = "", *, is_whole: bool = True) -> None:
    page = client.get(f"/wearers?{query}").text
    assert "wearer-0" in page, "the list did not load"
    assert not (is_whole and "being updated" in page), "some standings were out of date"


def report(name: str, work: Callable[[], object], repeats: int = REPEATS) -> None:
    times = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.thread_time()
        work()
        times.append((time.perf_counter() - wall, time.thread_time() - cpu))
    (wall, cpu), slowest = np.median(times, axis=0), np.max(times, axis=0)[0]
    print(f"| {name} | {wall:.2f} | {slowest:.2f} | {cpu:.2f} |", flush=True)


def measure(database: Database, client: FlaskClient) -> None:
    def forget() -> None:
        with database.write() as session:
            session.execute(sa.delete(Standing))

    def refresh_all() -> None:
        while refresh_some(database):
            pass

    print("| | median, s | slowest, s | median CPU, s |\n|---|--:|--:|--:|")
    cold = partial(load, client, is_whole=False)
    report("cold: the first page of a new process, with no standing", cold, repeats=1)
    with refreshing_standings(database):
        report("cold, while the background refreshes", cold, repeats=5)
    forget()
    report("refreshing every standing", refresh_all, repeats=1)
    report("warm", partial(load, client))
    report("warm, searched and sorted by rise", partial(load, client, "search=wearer&sort=rise"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="not needed: the events are simulated")
    parser.add_argument("--wearers", type=int, default=500)
    parser.add_argument("--days", type=int, default=90)
    parser.add_argument("--events-a-day", type=int, default=100)
    args = parser.parse_args()
    wearer_ids = [f"wearer-{number:04}" for number in range(args.wearers)]
    print(f"{args.wearers} wearers, {args.days} days, {args.events_a_day} events a day", flush=True)
    with (
        TemporaryDirectory() as name,
        closing(open_database(Path(name))) as database,
        threadpool_limits(1),
    ):
        seed(database, wearer_ids, args.days, args.events_a_day)
        with database.write() as session:
            token = create_token(session, Role.CLINICIAN, "benchmark", wearer_ids)
        client = create_app(database, load_model()).test_client()
        client.post("/sign-in", data={"token": token})
        measure(database, client)


if __name__ == "__main__":
    main()
