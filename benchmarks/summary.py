"""The time of a wearer's 30-day summary over HTTP, as the database grows.

Events are simulated: their times are random, and their p-values are the shipped model's own on
held-out sounds. They have no stored features, which a summary never reads.
"""

import argparse
import json
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import Request, urlopen
from uuid import uuid4

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.demo.programs import serving
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.tables import Interval, Mode, Role, State, Wearer

SINCE, DAYS = datetime(2026, 3, 1, tzinfo=UTC), 30
USUAL_EVENTS = 10_000  # 14 coughs an hour
WEARERS = {"usual": USUAL_EVENTS, "heavy": 5 * USUAL_EVENTS}
REPEATS = 20


def cough_scores(model: EventModel) -> list[dict[str, object]]:
    """The scored columns of an event, for each held-out cough. Every event then counts."""
    held_out, floors = model.held_out[model.active], json.dumps(model.calibration.p_floors)
    coughs = held_out.p_values[np.array(held_out.truths) == COUGH].tolist()
    return [
        {"model_id": model.model_id, "p_values": json.dumps(p), "p_floors": floors, **p_columns(p)}
        | {"counted_as": COUGH}
        for p in (dict(zip(held_out.labels, row, strict=True)) for row in coughs)
    ]


def add_wearers(session: Session, counts: dict[str, int], model: EventModel) -> None:
    """Wearers' events arrive mixed, in time order, as they would in a clinic."""
    session.add_all(Wearer(id=wearer_id, simulated=True) for wearer_id in counts)
    session.flush()
    rng, scores = np.random.default_rng(0), cough_scores(model)
    owners = rng.permutation(np.repeat(list(counts), list(counts.values())))
    offsets_ms = np.sort(rng.integers(DAYS * 86_400_000, size=len(owners)))
    starts = np.datetime64(SINCE.replace(tzinfo=None), "us") + offsets_ms.astype("m8[ms]")
    spans = (np.char.replace(t.astype(str), "T", " ").tolist() for t in (starts, starts + 350_000))
    values = [tuple(score.values()) for score in scores]
    columns = ("wearer_id", "starts_at", "ends_at", *scores[0])
    # Straight to the driver: a million rows through the ORM would take minutes.
    session.connection().exec_driver_sql(
        f"INSERT INTO events ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})",
        [
            event + values[index % len(values)]
            for index, event in enumerate(zip(owners.tolist(), *spans, strict=True))
        ],
    )


def add_monitoring(session: Session, wearer_id: str) -> None:
    for hour in range(24 * DAYS):
        start = SINCE + timedelta(hours=hour)
        span = {"starts_at": start, "ends_at": start + timedelta(hours=1)}
        how = {"state": State.MONITORING, "mode": Mode.LISTEN}
        session.add(Interval(id=uuid4(), wearer_id=wearer_id, **span, **how))


def measure(url: str, token: str, wearer_id: str) -> str:
    span = f"since={SINCE:%FT%TZ}&until={SINCE + timedelta(days=DAYS):%FT%TZ}"
    headers = {"Authorization": f"Bearer {token}"}
    request = Request(f"{url}/v1/wearers/{wearer_id}/summary?{span}", headers=headers)
    times_ms = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        with urlopen(request) as reply:
            body = reply.read()
        times_ms.append(1000 * (time.perf_counter() - started))
    counted = json.loads(body)["total"]["coughs"]["possible"]
    return f"{counted:,} | {np.median(times_ms):.0f} ms | {max(times_ms):.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="not needed: the events are simulated")
    parser.add_argument("--events", type=int, nargs="+", default=[100_000, 1_000_000])
    args = parser.parse_args()
    model = load_model()
    print("| events stored | the wearer's | possible coughs | median | slowest |")
    print("|---|---|---|---|---|")
    for total in args.events:
        others = (total - sum(WEARERS.values())) // USUAL_EVENTS
        counts = WEARERS | {f"wearer-{number}": USUAL_EVENTS for number in range(others)}
        with TemporaryDirectory() as name:
            with closing(open_database(Path(name))) as database, database.write() as session:
                session.connection().exec_driver_sql("PRAGMA cache_size = -200000")  # for filling
                add_wearers(session, counts, model.events or model)
                for wearer_id in WEARERS:
                    add_monitoring(session, wearer_id)
                token = create_token(session, Role.ADMIN, "benchmark")
            with serving(Path(name)) as url:
                urlopen(f"{url}/readyz").close()
                for wearer_id, count in WEARERS.items():
                    result = measure(url, token, wearer_id)
                    print(f"| {sum(counts.values()):,} | {count:,} | {result} |", flush=True)


if __name__ == "__main__":
    main()
