"""The page that makes a phone a device. It holds no data, so it needs no sign-in."""

from pathlib import Path

from apiflask import APIBlueprint
from flask import Response, jsonify, render_template, send_file, url_for

blueprint = APIBlueprint("recorder", __name__, enable_openapi=False)

_ASSETS = Path(__file__).parents[1] / "static" / "recorder"


@blueprint.get("/recorder")
def recorder() -> str:
    return render_template("recorder.html")


@blueprint.get("/recorder/service-worker.js")
def service_worker() -> Response:
    response = send_file(_ASSETS / "service-worker.js")
    response.headers["Service-Worker-Allowed"] = url_for(".recorder")
    return response


@blueprint.get("/recorder/files")
def files() -> Response:
    """What the service worker keeps, so that the page opens with no network."""
    assets = [url_for("pages.static", filename=f"recorder/{p.name}") for p in _ASSETS.iterdir()]
    return jsonify([url_for(".recorder"), *sorted(assets)])
