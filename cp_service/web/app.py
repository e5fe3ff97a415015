"""The app factory."""

from apiflask import APIFlask
from flask import Response, request

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.web.access.rate_limits import UPLOADS_PER_MINUTE, new_limiter
from coughsure.cp_service.web.api import (
    audit,
    clips,
    comparisons,
    devices,
    diary,
    events,
    exports,
    health,
    people,
    recording_changes,
    recordings,
    reviews,
    sound_reviews,
    summaries,
    tokens,
    treatments,
    wearers,
)
from coughsure.cp_service.web.api.uploads import (
    MAX_BODY_BYTES,
    InMemoryRequest,
    describe_audio_bodies,
)
from coughsure.cp_service.web.errors import register_errors
from coughsure.cp_service.web.metrics import register_metrics
from coughsure.cp_service.web.pages.register import register_pages
from coughsure.cp_service.worker.broker import Hints

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
        "object-src 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def create_app(
    database: Database,
    model: EventModel,
    *,
    uploads_per_minute: int = UPLOADS_PER_MINUTE,
    broker_url: str | None = None,
) -> APIFlask:
    app = APIFlask(
        __name__,
        title="coughsure",
        version="1",
        spec_path="/v1/openapi.json",
        docs_path=None,  # That page loads its scripts from a CDN.
    )
    app.extensions.update(database=database, model=model)
    app.extensions["hints"] = Hints(broker_url) if broker_url else None
    app.extensions["limiter"] = new_limiter(broker_url)
    app.request_class = InMemoryRequest
    app.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES
    app.json.sort_keys = False  # type: ignore[attr-defined]  # Labels keep the model's order.
    app.config["UPLOADS_PER_MINUTE"] = uploads_per_minute
    app.spec_processor(describe_audio_bodies)
    register_errors(app)
    app.after_request(_keep_private)
    app.register_blueprint(health.blueprint)
    app.register_blueprint(audit.blueprint, url_prefix="/v1")
    app.register_blueprint(people.blueprint, url_prefix="/v1")
    app.register_blueprint(tokens.blueprint, url_prefix="/v1")
    app.register_blueprint(clips.blueprint, url_prefix="/v1")
    app.register_blueprint(recordings.blueprint, url_prefix="/v1")
    app.register_blueprint(recording_changes.blueprint, url_prefix="/v1")
    app.register_blueprint(devices.blueprint, url_prefix="/v1")
    app.register_blueprint(events.blueprint, url_prefix="/v1")
    app.register_blueprint(wearers.blueprint, url_prefix="/v1")
    app.register_blueprint(summaries.blueprint, url_prefix="/v1")
    app.register_blueprint(comparisons.blueprint, url_prefix="/v1")
    app.register_blueprint(treatments.blueprint, url_prefix="/v1")
    app.register_blueprint(diary.blueprint, url_prefix="/v1")
    app.register_blueprint(exports.blueprint, url_prefix="/v1")
    app.register_blueprint(reviews.blueprint, url_prefix="/v1")
    app.register_blueprint(sound_reviews.blueprint, url_prefix="/v1")
    register_pages(app)
    register_metrics(app)
    return app


def _keep_private(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response
