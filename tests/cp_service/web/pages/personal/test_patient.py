"""The patient's pages, on a phone that only an invitation has signed in."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import quote
from uuid import uuid4

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

WIDTH = 340
MARKUP = "<img src=x onerror=alert(1)>"


def test_a_patient_uploads_reads_and_logs_until_the_clinic_hides_and_revokes(visit, clinic, data):
    wearer_id, size = f"{MARKUP}?#patient", {"viewport": {"width": WIDTH, "height": 700}}
    clinician = visit("admin", "/invite", **size)
    clinician.get_by_label("Id, not their name").fill(wearer_id)
    clinician.get_by_label("Their time zone").select_option("UTC")
    clinician.get_by_role("button", name="Add and invite").click()
    secret = clinician.inner_text("#link").partition("#")[2]
    phone = visit(None, "/sign-in", **size)
    form = {"secret": secret, "agree": "on", "name": MARKUP}
    token = phone.request.post("/join", form=form).json()["token"]

    def check(page, name):
        assert page.locator("img[onerror]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= WIDTH, name

    def open_tab(name):
        with phone.expect_navigation():
            phone.get_by_role("navigation", name="My pages").get_by_text(name).click()
        expect(phone.locator(".patient-tabs [aria-current]")).to_have_text(name)

    phone.goto("/")
    expect(phone.get_by_role("link", name="Start recording")).to_be_visible()
    phone.get_by_role("button", name="30", exact=True).click()
    expect(phone.get_by_role("status")).to_contain_text("Saved: 30")

    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    start, stop = today - timedelta(hours=50), today - timedelta(hours=45)
    for span, state in (
        ((start, stop), "monitoring"),
        ((stop, stop + timedelta(hours=1)), "paused"),
    ):
        report = {"start": span[0].isoformat(), "end": span[1].isoformat(), "state": state}
        path = f"/v1/intervals/{uuid4()}" + "?cause=page_hidden" * (state == "paused")
        headers = {"Authorization": f"Bearer {token}"}
        assert phone.request.put(path, data=report | {"mode": "listen"}, headers=headers).ok
    mark = {"day": str(stop.date()), "kind": "treatment", "text": MARKUP}
    headers = {"Authorization": f"Bearer {clinic.tokens['admin']}"}
    assert phone.request.post(
        f"/v1/wearers/{quote(wearer_id)}/marks", data=mark, headers=headers
    ).ok

    open_tab("Upload")
    check(phone, "upload")
    phone.get_by_label("Files").set_input_files(data / "mishaps/intact.m4a")
    phone.get_by_role("button", name="Send").click()
    phone.get_by_label("Start").fill(f"{start - timedelta(hours=1):%Y-%m-%dT%H:%M}")
    phone.get_by_role("button", name="Confirm").click()
    expect(phone.locator("[data-part=count]")).to_have_text(re.compile(r"^[1-9]"))
    result = phone.url
    check(phone, "result")

    open_tab("Night")
    expect(phone.locator("[data-part=count]")).to_have_text(re.compile(r"^[1-9]"))
    expect(phone.get_by_text("stopped early, at 03:00. The page was hidden")).to_be_visible()
    expect(phone.get_by_role("button", name="Check by ear")).to_be_hidden()
    check(phone, "night")
    open_tab("Week")
    expect(phone.locator(".marks")).to_contain_text(MARKUP)
    check(phone, "week")
    open_tab("My data")
    expect(phone.locator(".devices")).to_contain_text(MARKUP)
    check(phone, "data")
    phone.get_by_role("button", name="Get a home screen code").click()
    expect(phone.locator(".secret")).to_have_text(re.compile(r"\w{5}-\w{5}"))

    clinician.goto(f"/wearers/{quote(wearer_id)}/access")
    clinician.get_by_role("button", name="Hide results").click()
    expect(clinician.get_by_role("button", name="Show results")).to_be_visible()
    check(clinician, "access")
    phone.goto(result)
    expect(phone.get_by_role("heading", name="Received")).to_be_visible()
    open_tab("Night")
    expect(phone.get_by_role("heading", level=1)).to_have_text("Results are hidden")
    check(phone, "hidden")

    clinician.get_by_role("link", name="Revoke").click()
    clinician.get_by_role("button", name="Revoke access").click()
    expect(clinician.get_by_text("No device is paired.")).to_be_visible()
    phone.reload()
    expect(phone).to_have_url("/sign-in")
