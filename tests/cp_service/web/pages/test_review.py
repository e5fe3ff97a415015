from uuid import uuid4

import numpy as np
from playwright.sync_api import expect

from coughsure.datasets.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav


def label_everything(page, label):
    expect(page.locator("audio")).to_have_js_property("readyState", 4)
    for choice in page.locator("select").all():
        choice.select_option(label)
    page.get_by_role("button", name="Save").click()


def test_a_clinician_labels_a_drawn_clip_and_corrects_it_later(visit, clinic):
    api = visit(None, "/sign-in").request
    wearer = {"headers": {"Authorization": f"Bearer {clinic.tokens['other wearer']}"}}
    api.patch("/v1/wearers/wearer-02", data={"keep_audio_days": 1}, **wearer)
    audio = encode_wav(synthesise("cough", np.random.default_rng(0)))
    path = f"/v1/wearers/wearer-02/clips/{uuid4()}?recorded_at=2026-03-01T12:00:00Z"
    assert api.put(path, data=audio, **wearer).status == 201
    try:
        page = visit("other clinician", "/review")
        label_everything(page, "cough")
        expect(page.get_by_text("No kept recording is left")).to_be_visible()

        day = "/wearers/wearer-02/day?last=2026-03-01&label=all"
        page.goto(day)
        expect(page.get_by_text("A clinician heard: cough").first).to_be_visible()
        page.get_by_role("link", name="Listen and correct").first.click()
        label_everything(page, "other")
        expect(page.get_by_text("No kept recording is left")).to_be_visible()
        page.goto(day)
        expect(page.get_by_text("A clinician heard: other").first).to_be_visible()
        assert visit("other wearer", "/").goto("/review").status == 403
    finally:
        api.delete("/v1/wearers/wearer-02/data", **wearer)
