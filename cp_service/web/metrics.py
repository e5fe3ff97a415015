"""`/metrics`, for Prometheus. Labels hold routes' patterns, and so never an id."""

import hmac
import time
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import sqlalchemy as sa
from apiflask import APIBlueprint
from flask import Flask, Response, current_app, g, request
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)

from coughsure.cp_service.store.people.access import digest
from coughsure.cp_service.store.queues.queue import backlog
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import auth
from coughsure.cp_service.web.context import database, model
from coughsure.cp_service.web.serving.shared_counts import SharedCounts

blueprint = APIBlueprint("metrics", __name__)

_BOUNDS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.5, 5.0, 10.0)
_STATUSES = 600
_UNMATCHED = ("other", "unmatched")


class _Metrics:
    """The requests of all web processes, and the state of the database."""

    def __init__(self, app: Flask) -> None:
        rules = app.url_map.iter_rules()
        routes = {(method, rule.rule) for rule in rules for method in rule.methods or ()}
        self._rows = {route: row for row, route in enumerate([*sorted(routes), _UNMATCHED])}
        self._statuses = SharedCounts(len(self._rows), _STATUSES)
        # A count for each bound, one for slower requests, and the sum of the times.
        self._times = SharedCounts(len(self._rows), len(_BOUNDS_S) + 2)

    def record(self, response: Response) -> Response:
        row = self._rows.get((request.method, str(request.url_rule)), self._rows[_UNMATCHED])
        seconds = time.perf_counter() - g.started
        with self._statuses.locked() as statuses:
            statuses[row, response.status_code] += 1
        with self._times.locked() as times:
            times[row, bisect_left(_BOUNDS_S, seconds)] += 1
            times[row, -1] += seconds
        return response

    def collect(self) -> Iterator[Metric]:
        yield self._requests()
        yield self._durations()
        waiting = None
        with suppress(sa.exc.SQLAlchemyError), database().read() as session:
            model_id, waiting = model().model_id, backlog(session)
        is_up = waiting is not None
        yield GaugeMetricFamily("coughsure_database_up", "1 if the database answers", is_up)
        if waiting is not None:
            yield InfoMetricFamily("coughsure_model", "The model in use", {"id": model_id})
            yield GaugeMetricFamily("coughsure_scoring_backlog", "Clips not yet scored", waiting)

    def _requests(self) -> Metric:
        family = CounterMetricFamily(
            "coughsure_http_requests", "Requests answered", labels=("method", "route", "status")
        )
        with self._statuses.locked() as shared:
            statuses = shared.copy()
        for route, row in self._rows.items():
            for status in np.flatnonzero(statuses[row]):
                family.add_metric((*route, str(status)), statuses[row, status])
        return family

    def _durations(self) -> Metric:
        family = HistogramMetricFamily(
            "coughsure_http_request_duration_seconds",
            "From a thread taking a request to the start of its reply",
            labels=("method", "route"),
        )
        with self._times.locked() as shared:
            times = shared.copy()
        bounds = [*map(str, _BOUNDS_S), "+Inf"]
        for route, row in self._rows.items():
            if times[row].any():
                buckets = list(zip(bounds, times[row, :-1].cumsum(), strict=True))
                family.add_metric(route, buckets, times[row, -1])
        return family


def register_metrics(app: Flask) -> None:
    """Call this last: it counts the routes that the app has by then."""
    app.register_blueprint(blueprint)
    app.extensions["metrics"] = metrics = _Metrics(app)
    app.before_request(_start_clock)
    app.after_request(metrics.record)


@blueprint.get("/metrics")
@blueprint.doc(security="BearerAuth")
def scrape() -> Response:
    """Give Prometheus metrics to an admin, or to the holder of the metrics token."""
    secret = current_app.config.get("METRICS_TOKEN")
    given = request.headers.get("Authorization", "")
    if secret and hmac.compare_digest(digest(given), digest(f"Bearer {secret}")):
        return _exposition()
    return auth.login_required(role=[Role.ADMIN])(_exposition)()


def _exposition() -> Response:
    text = generate_latest(current_app.extensions["metrics"])
    return Response(text, content_type=CONTENT_TYPE_PLAIN_0_0_4)


def _start_clock() -> None:
    g.started = time.perf_counter()
