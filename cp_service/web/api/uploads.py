"""Reading a request's body, in memory alone."""

import re
from collections.abc import Callable
from functools import wraps
from io import BytesIO
from typing import IO, Any

from apiflask import HTTPError
from flask import Request, current_app, request
from werkzeug.exceptions import RequestEntityTooLarge

from coughsure.cp_service.web.errors import RefusalError
from coughsure.features.samples import MAX_CLIP_BYTES

# Leaves room for the framing of a multipart form.
MAX_BODY_BYTES = MAX_CLIP_BYTES + 64 * 1024
MAX_RECORDINGS = 30

View = Callable[..., Any]


class InMemoryRequest(Request):
    """Werkzeug would write a form's larger files to the temporary directory."""

    def _get_file_stream(self, *args: Any, **kwargs: Any) -> IO[bytes]:
        return BytesIO()


def read_audio() -> tuple[bytes, str | None]:
    """The audio and its file name: a multipart form's field `audio`, or else the whole body."""
    if request.mimetype != "multipart/form-data":
        audio, name = request.get_data(cache=False), None
    elif (upload := request.files.get("audio")) is not None:
        audio, name = upload.read(), upload.filename
    else:
        raise HTTPError(400, "the form has no file in the field 'audio'")
    if len(audio) > MAX_CLIP_BYTES:
        raise RequestEntityTooLarge
    return audio, name


def read_recordings() -> list[bytes]:
    """Every file in a multipart form's field `audio`, or else the whole body."""
    if request.mimetype != "multipart/form-data":
        return [request.get_data(cache=False)]
    uploads = request.files.getlist("audio")
    if not 0 < len(uploads) <= MAX_RECORDINGS:
        raise HTTPError(400, f"the form needs 1 to {MAX_RECORDINGS} files in the field 'audio'")
    return [upload.read() for upload in uploads]


def takes_audio(view: View) -> View:
    """Mark a route for `describe_audio_bodies`."""
    view.takes_audio = True  # type: ignore[attr-defined]
    return view


def takes_file(view: View) -> View:
    """As `takes_audio`, for a route that takes no form."""
    view.takes_file = True  # type: ignore[attr-defined]
    return takes_audio(view)


def describe_audio_bodies(spec: Any) -> Any:
    """Add to the OpenAPI document the bodies that no schema reads."""
    binary = {"type": "string", "format": "binary"}
    form = {"type": "object", "properties": {"audio": binary}, "required": ["audio"]}
    body = {
        "description": "Audio. Its format is read from its bytes, whatever the content type.",
        "required": True,
        "content": {
            "application/octet-stream": {"schema": binary},
            "multipart/form-data": {"schema": form},
        },
    }
    bare_body = body | {"content": {"application/octet-stream": {"schema": binary}}}
    for rule in current_app.url_map.iter_rules():
        if hasattr(view := current_app.view_functions[rule.endpoint], "takes_audio"):
            own = bare_body if hasattr(view, "takes_file") else body
            path = re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule)
            for method in (rule.methods or set()) - {"OPTIONS"}:
                spec["paths"][path][method.lower()]["requestBody"] = own
    return spec


def body_limit(limit_bytes: int) -> Callable[[View], View]:
    """Refuse a larger body before it is parsed."""

    def decorate(view: View) -> View:
        @wraps(view)
        def limited(*args: Any, **kwargs: Any) -> Any:
            if len(request.get_data()) > limit_bytes:
                raise RefusalError(413, f"too large: this route takes {limit_bytes:,} bytes")
            return view(*args, **kwargs)

        return limited

    return decorate
