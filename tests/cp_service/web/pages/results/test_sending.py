import numpy as np
import pytest
from playwright.sync_api import expect

from coughsure.cp_service.store.queues.recording_ids import identify
from coughsure.features.decoding.wav import encode_wav

pytestmark = pytest.mark.slow


def test_the_page_makes_the_commands_id_and_offers_the_names_time(visit, tmp_path):
    noise = np.random.default_rng(0).normal(0, 1e-3, 135 * 16_000).astype(np.float32)
    (named := tmp_path / "Zoë 20260301_231000.wav").write_bytes(encode_wav(noise))
    (plain := tmp_path / "night.wav").write_bytes(encode_wav(noise[:16_000]))
    page = visit("other wearer", "/")
    page.get_by_role("link", name="Send a recording").click()
    overview, addresses = page.url, []
    page.on("request", lambda request: addresses.append(request.url))

    def send(path):
        page.goto(overview)
        page.get_by_label("Files").set_input_files(path)
        with page.expect_navigation():
            page.get_by_role("button", name="Send").click()

    send(named)
    with named.open("rb") as file:
        assert page.url == f"{overview}/{identify(overview.split('/')[-2], file).id}"
    expect(page.get_by_label("Start")).to_have_value("2026-03-01T23:10")
    assert not any("231000" in address for address in addresses)
    send(plain)
    expect(page.get_by_text("only a guess from when it was last saved")).to_be_visible()
    expect(page.get_by_text("sent before")).to_have_count(0)
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("[data-part=count]")).to_be_visible()
    expect(page.get_by_text("only a guess")).to_have_count(0)
    send(plain)
    expect(page.get_by_text("This file was sent before")).to_be_visible()

    page.goto(overview)
    for _ in range(2):  # Other tests count this wearer's recordings.
        page.get_by_role("link", name="Remove").first.click()
        with page.expect_navigation():
            page.get_by_role("button", name="Remove").click()
