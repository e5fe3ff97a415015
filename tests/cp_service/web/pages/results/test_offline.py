from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from coughsure.cp_service.model.counting.bands import DOUBTFUL
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sounds import listening_prior
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.nights.night import Night, NightSound, Part, Span
from coughsure.cp_service.web.pages.results.offline import offline_page
from coughsure.datasets.loading.label_tracks import read_labels
from coughsure.features.decoding.encode import encode_audio

MARKUP = "</script><img src=x onerror=alert(1)>" + "w" * 60
NIGHT = Night(
    [
        NightSound(index, at_s, at_s + 0.4, "cough", band=max(DOUBTFUL), audible=True)
        for index, at_s in enumerate([100, 101, 102, 7300, 7301])
    ],
    [Span(0, 3600), Span(7200, 28_800)],
    28_800,
    Estimate(6, 3, 9, 5),
    started_at=datetime(2026, 3, 1, 23, 50, tzinfo=UTC),
    zone=UTC,
    warnings=[MARKUP],
    parts=[Part(f"{MARKUP}.m4a", 0, 3600), Part("two.m4a", 7200, 28_800)],
)


def part(page, name):
    return page.locator(f"[data-part={name}]")


@pytest.fixture
def show(browser, tmp_path):
    """A script error, a CSP violation or a request for anything else fails the test."""
    tone = np.sin(np.arange(8000) / 5, dtype=np.float32) / 4
    mp3 = encode_audio(tone, container="mp3", codec="libmp3lame", rate=16_000)
    path, faults = tmp_path / "night.html", []

    def open_page(night, width=1000):
        path.write_bytes(offline_page(night, {sound.id: mp3 for sound in night.sounds}))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    with closing(browser.new_context()) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda r: r.url.startswith("http") and faults.append(r.url))
        yield open_page
    assert not faults


def test_a_phone_shows_the_figures_of_python_and_names_as_text(show):
    page = show(NIGHT, width=340)
    assert len(NIGHT.bouts) == 2
    for name, text in {"bouts": "2", "worst": "3 coughs", "quiet-note": "01:51 to 07:50"}.items():
        expect(part(page, name)).to_have_text(text)
    expect(part(page, "sneezes")).to_have_text("Sneezes: none found")
    expect(part(page, "warnings")).to_have_text(MARKUP)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.pdf(format="Letter").count(b"/Type /Page\n") == 1


def test_checking_by_keyboard_with_undo_outlasts_a_reload(show):
    prior = listening_prior(load_model(None).event_part().count_rates)
    page = show(replace(NIGHT, prior=prior))
    part(page, "check").press("Enter")
    page.keyboard.type("ouccccc")
    for _ in range(2):
        expect(part(page, "checked")).to_be_visible()
        expect(part(page, "count")).to_have_text("5")
        expect(part(page, "trouble")).to_be_hidden()
        page.reload()


def test_a_correction_moves_the_count_and_is_saved_in_its_files_time(show):
    page = show(NIGHT)
    for key in ("PageDown", "0", "PageDown", "ArrowRight"):
        part(page, "chart").press(key)
    expect(part(page, "chart")).to_contain_text("bout of 2")
    part(page, "sound-answers").get_by_role("button", name="Other sound").press("Enter")
    expect(part(page, "count")).to_have_text("5")
    expect(part(page, "bouts")).to_have_text("1")
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save two.txt").click()
    assert read_labels(saving.value.path()) == [(100, 100.4, "cough")]


def test_a_short_recording_has_no_rate(show):
    page = show(replace(NIGHT, monitored=[Span(0, 899)]))
    expect(part(page, "rate-note")).to_contain_text("needs 15 min")
