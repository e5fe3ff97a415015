from uuid import uuid4

import numpy as np
import pytest
from playwright.sync_api import expect

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

pytestmark = pytest.mark.slow


def press(page, key):
    with page.expect_navigation():
        page.keyboard.press(key)


def test_a_clinician_answers_by_key_undoes_and_corrects_later(visit, clinic):
    api = visit(None, "/sign-in").request
    wearer = {"headers": {"Authorization": f"Bearer {clinic.tokens['other wearer']}"}}
    api.patch("/v1/wearers/wearer-02", data={"keep_audio_days": 1}, **wearer)
    audio = encode_wav(synthesise("cough", np.random.default_rng(0)))
    path = f"/v1/wearers/wearer-02/clips/{uuid4()}?recorded_at=2026-03-01T12:00:00Z"
    assert api.put(path, data=audio, **wearer).status == 201
    events = api.get("/v1/wearers/wearer-02/events", **wearer).json()["items"]
    try:
        page = visit("other clinician", "/review?wearer=wearer-02")
        first = page.locator("audio").get_attribute("src")
        page.keyboard.press("r")
        expect(page.locator("#playhead[x1]")).to_be_attached()
        assert page.request.get(page.locator("image").get_attribute("href")).ok
        press(page, "2")
        expect(page.get_by_text("Saved: sneeze")).to_be_visible()
        press(page, "u")
        expect(page.locator("audio")).to_have_attribute("src", first)
        for _ in events:
            press(page, "1")
        expect(page.get_by_text("No kept sound is left")).to_be_visible()

        page.goto("/wearers/wearer-02/day?last=2026-03-01&label=all")
        expect(page.get_by_text("from outside monitored time")).to_be_visible()
        page.get_by_role("button", name="Next").click()
        with page.expect_response("**/review"):
            page.get_by_role("button", name="Other sound").click()
        heard = api.get("/v1/wearers/wearer-02/events", **wearer).json()["items"]
        assert [event["reviewed_label"] for event in heard].count("other") == 1
        assert visit("other wearer", "/").goto("/review").status == 403
    finally:
        api.delete("/v1/wearers/wearer-02/data", **wearer)
