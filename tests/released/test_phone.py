"""What a released recorder left in a phone's outbox is sent by today's."""

import json
from contextlib import closing
from datetime import datetime
from urllib.parse import parse_qs, urlsplit
from uuid import UUID

import pytest
from playwright.sync_api import expect

from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.web.app import create_app
from coughsure.features.audio import load_audio

from ..cp_service.web.pages.conftest import browser  # noqa: F401
from .release import SECOND, since, sqlite_rows
from .serving import serving

# Listen's own path from frames to IndexedDB, less the microphone, which would take real time.
LISTEN = """async ([device, sound]) => {
    localStorage.setItem("coughsure.device", device);
    const { FRAME, FRAME_MS } = await import("/frames.js");
    const { Journal } = await import("/journal.js");
    const { LoudStretches } = await import("/loud-stretches.js");
    const { Outbox } = await import("/outbox.js");
    const { pairedDevice } = await import("/service.js");
    const saves = [], samples = Float32Array.from(JSON.parse(sound));
    const journal = new Journal("listen", () => new LoudStretches(), (items) => saves.push(items));
    for (let n = 0; (n + 1) * FRAME <= samples.length; n++) {
        const at = Date.parse("2026-03-02T10:00:00Z") + n * FRAME_MS;
        journal.hear(samples.slice(n * FRAME, (n + 1) * FRAME), at);
    }
    journal.pause();
    const outbox = await Outbox.open(pairedDevice(), () => {});
    const saved = {};
    for (const items of saves) {
        await outbox.add(items);
        for (const { path, body } of items) {
            if (typeof body === "string") saved[path] = body;
            else saved[path] = [...new Uint8Array(await crypto.subtle.digest("SHA-256", body))];
        }
    }
    return saved;
}"""


@pytest.fixture
def page(request):
    chromium = request.getfixturevalue("browser")
    with closing(chromium.new_context(service_workers="block")) as context:
        yield context.new_page()


def listen_offline(page, url, released_code, token, samples):
    """The paths that the released recorder saved, each with its JSON or its audio's digest."""
    scripts = released_code / "coughsure/cp_service/web/pages/static/recorder"

    def answer(route):
        name = urlsplit(route.request.url).path[1:]
        if name.endswith(".js"):
            route.fulfill(path=scripts / name, content_type="text/javascript")
        elif name:
            route.abort()
        else:
            route.fulfill(body="<!doctype html>", content_type="text/html")

    page.route("**/*", answer)
    page.goto(url)
    device = {"version": 1, "token": token, "wearer_id": "wearer-01"}
    saved = page.evaluate(LISTEN, [json.dumps(device), json.dumps(samples.tolist())])
    page.goto("about:blank")  # Or the released outbox would send them itself.
    page.unroute("**/*")
    return saved


@pytest.mark.parametrize("release", since(SECOND))
def test_todays_recorder_sends_a_released_outbox(released_code, page, stored, tokens, shipped):
    samples, before = load_audio(stored / "coughs.wav")[:160_000], sqlite_rows(stored / "data")
    with (
        closing(open_database(stored / "data")) as database,
        serving(create_app(database, shipped)) as url,
    ):
        saved = listen_offline(page, url, released_code, tokens["device"], samples)
        assert len(sqlite_rows(stored / "data")["clips"]) == len(before["clips"])
        page.goto(f"{url}/recorder")
        expect(page.locator("#outbox")).to_contain_text("Nothing waits")
        page.close()
    rows, kinds = sqlite_rows(stored / "data"), []
    for path, body in saved.items():
        address = urlsplit(path)
        *_, kind, item_id = address.path.split("/")
        row = {row["id"]: row for row in rows[kind]}[UUID(item_id).hex]
        if kind == "clips":
            assert row["audio_sha256"] == bytes(body).hex()
            times = {"recorded_at": parse_qs(address.query)["recorded_at"][0]}
        else:
            times = {"starts_at": json.loads(body)["start"], "ends_at": json.loads(body)["end"]}
        for column, sent in times.items():
            assert datetime.fromisoformat(f"{row[column]}Z") == datetime.fromisoformat(sent)
        kinds.append(kind)
    assert sorted(kinds) == ["clips", "clips", "intervals"]
