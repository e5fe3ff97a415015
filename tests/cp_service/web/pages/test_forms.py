import re

import numpy as np
import pytest
from playwright.sync_api import expect

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

pytestmark = pytest.mark.slow


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def test_a_wearer_consents_uploads_sees_and_deletes(visit, tmp_path):
    (tmp_path / "cough.wav").write_bytes(encode_wav(synthesise("cough", np.random.default_rng(0))))
    (tmp_path / "notes.wav").write_text("not audio")
    page = visit("other wearer", "/")
    page.get_by_label("My audio").select_option("7")
    page.get_by_label("Time zone").select_option("Asia/Tokyo")
    press(page, "Save")

    def send(*names):
        page.get_by_label("Files").set_input_files([tmp_path / name for name in names])
        page.get_by_role("button", name="Send").click()

    page.get_by_role("link", name="Send a recording").click()
    send("cough.wav", "notes.wav")
    expect(page.locator("#upload li")).to_contain_text(["wav: received", "wav: not accepted"])
    press(page, "Confirm")
    expect(page.locator("[data-part=count]")).to_have_text(re.compile(r"\d"))
    expect(page.get_by_role("heading", level=1)).to_contain_text("JST")
    expect(page.get_by_role("button", name="Check by ear")).to_be_hidden()
    address = page.url
    page.get_by_role("link", name="Recordings").click()
    page.locator("[data-state=failed]").get_by_role("link", name="Remove").click()
    press(page, "Remove")
    send("cough.wav")
    page.wait_for_url(address)
    visit("other clinician", address)

    page.goto("/me")
    expect(page.locator("#log")).to_contain_text(re.compile(r"JST\s+other clinician"))
    held = page.get_by_role("row", name=re.compile("^Recordings")).get_by_role("cell")
    expect(held).to_have_text(["1", "1"])
    for word, left in (("no", "1"), ("Delete", "0")):
        page.get_by_role("link", name="Delete my data").click()
        page.get_by_label("to confirm").fill(word)
        press(page, "Delete all my data")
        page.goto("/me")
        expect(held).to_have_text([left, left])


def test_a_wearers_code_pairs_a_watch(visit):
    page = visit("other wearer", "/me", java_script_enabled=False)
    press(page, "Get a pairing code")
    reply = page.request.post(
        "/v1/pair", data={"code": page.inner_text(".secret"), "name": "watch"}
    )
    assert reply.json()["wearer_id"] == "wearer-02"


def test_an_admin_adds_assigns_and_revokes_without_javascript(visit):
    page = visit("admin", "/admin", java_script_enabled=False)
    page.get_by_label("Id, not their name").fill("wearer-03")
    press(page, "Add the wearer")
    page.get_by_label("Name", exact=True).fill("clinician-03")
    press(page, "Make a token")
    bearer = {"Authorization": f"Bearer {page.inner_text('.secret')}"}
    outsider = visit(None, "/sign-in").request

    def status():
        return outsider.get("/v1/wearers/wearer-03/events", headers=bearer).status

    page.get_by_role("link", name="Done").click()
    page.get_by_label("Wearer for clinician-03").fill("wearer-03")
    steps = {"Assign to": 200, "Remove wearer-03 from": 404}
    for button, expected in steps.items():
        press(page, f"{button} clinician-03")
        assert status() == expected
    page.get_by_role("link", name="Revoke access for clinician-03").click()
    assert status() == 404
    press(page, "Revoke access")
    assert status() == 401
    page.get_by_role("link", name="Audit log").click()
    expect(page.locator("tbody tr").first).to_contain_text("revoke")
