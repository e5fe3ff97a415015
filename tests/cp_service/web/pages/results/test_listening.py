"""From an upload to a checked count, in a browser, on a service of its own."""

import re
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from coughsure.cp_service.demo.programs import serving
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Role, Wearer

pytestmark = pytest.mark.slow

NAME = "<img src=x onerror=alert(1)>\"'?#%41"
PAGE = f"/wearers/{quote(NAME)}"
PHONE = {"viewport": {"width": 340, "height": 700}}


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("listening")
    with closing(open_database(data_dir)) as database, database.write() as session:
        session.add(Wearer(id=NAME, time_zone="Europe/London", keep_audio_days=7))
        session.flush()
        roles = (Role.CLINICIAN, Role.WEARER)
        tokens = {role: create_token(session, role, role, [NAME]) for role in roles}
    with serving(data_dir) as url:
        yield SimpleNamespace(url=url, tokens=tokens)


@pytest.fixture(scope="module")
def cookies():
    return {}


@pytest.fixture
def page(visit, data):
    """A clinician on a phone, who has just sent six coughs that span midnight."""
    page = visit("clinician", f"{PAGE}/recordings", **PHONE)
    page.get_by_label("Files").set_input_files(data / "mishaps/intact.m4a")
    page.get_by_role("button", name="Send").press("Enter")
    page.wait_for_url(re.compile(r"/recordings/[\w-]+$"))
    page.get_by_label("Start").fill("2026-03-01T23:59:45")
    page.get_by_role("button", name="Confirm").press("Enter")
    expect(part(page, "count")).to_have_text(re.compile(r"\d"))
    address = page.url
    yield page
    token = page.get_attribute("meta[name=csrf-token]", "content")
    page.request.delete(in_api(address), headers={"X-CSRF-Token": token})


def in_api(address):
    return address.replace("/wearers/", "/v1/wearers/")


def part(page, name):
    return page.locator(f"[data-part={name}]")


def answer(page, key):
    with page.expect_response("**/review") as reply:
        page.keyboard.press(key)
    return reply.value.status


def labels(page):
    events = page.request.get(f"/v1{PAGE}/events").json()["items"]
    return [event["reviewed_label"] for event in events if event["reviewed_label"]]


def actions(page):
    return [entry["action"] for entry in page.request.get(f"/v1{PAGE}/audit").json()["items"]]


def test_checking_by_ear_gives_one_count_on_every_page(page):
    address = page.url
    with page.expect_response("**/audio?*") as played:
        page.get_by_role("button", name="Check by ear").press("Enter")
    assert played.value.ok
    assert (answer(page, "s"), labels(page)) == (200, ["sneeze"])
    assert (answer(page, "u"), labels(page)) == (200, [])
    while part(page, "check-answers").is_visible():
        assert answer(page, "c") == 200
    expect(part(page, "checked")).to_be_visible()
    expect(part(page, "trouble")).to_be_hidden()
    assert page.url == address
    assert {"listen to a sound", "review a sound"} <= set(actions(page))
    coughs = page.request.get(in_api(address)).json()["result"]["estimates"]["cough"]
    assert coughs["low"] >= len(labels(page)) > 0
    interval = part(page, "interval").inner_text()
    for path in (address, f"{PAGE}/night"):
        page.goto(path)
        expect(part(page, "count")).to_have_text(f"{coughs['estimate']:.0f}")
        expect(part(page, "interval")).to_have_text(interval)
        assert NAME in page.inner_text("body")
        assert page.locator("img[onerror]").count() == 0
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_days_hours_follow_a_correction_in_place(page):
    note = {"day": "2026-03-02", "kind": "note", "text": NAME}
    token = {"X-CSRF-Token": page.get_attribute("meta[name=csrf-token]", "content")}
    assert page.request.post(f"/v1{PAGE}/marks", data=note, headers=token).ok
    page.goto(f"{PAGE}/day?day=2026-03-02")
    expect(page.get_by_text(f"Note: {NAME}")).to_be_visible()
    before = page.locator("#hourly").text_content()
    page.get_by_role("button", name="Check by ear").click()
    while part(page, "check-answers").is_visible():
        answer(page, "o")
    expect(part(page, "count")).to_have_text("0")
    expect(page.locator("#hourly")).not_to_have_text(before)


def test_a_refused_answer_is_taken_back_and_a_wearer_may_listen_but_not_answer(page, visit):
    page.get_by_role("button", name="Check by ear").click()
    meta = page.locator("meta[name=csrf-token]")
    meta.evaluate("tag => tag.content = 'stale'")
    assert answer(page, "o") == 403
    expect(part(page, "trouble")).to_contain_text("reload the page")
    assert labels(page) == []
    page.reload()

    own = visit("wearer", page.url)
    with own.expect_response("**/audio?*") as played:
        own.get_by_role("button", name="Next").click()
    assert played.value.ok
    expect(own.get_by_role("button", name="Check by ear")).to_be_hidden()
    expect(own.get_by_role("button", name="Other sound")).to_have_count(0)


def test_a_recording_is_redated_and_removed_on_its_page(page):
    count = part(page, "count").inner_text()
    page.get_by_text("Change its start").press("Enter")
    page.get_by_label("Start", exact=True).fill("2026-02-11T03:00")
    page.get_by_role("button", name="Change the start").press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("11 Feb 2026, 03:00")
    page.get_by_role("link", name="The night of Tue 10 Feb").click()
    expect(part(page, "count")).to_have_text(count)
    page.go_back()
    page.get_by_role("link", name="Remove").click()
    expect(page.locator("main")).to_contain_text(f"03:00 GMT from {NAME}")
    page.get_by_role("button", name="Remove").click()
    page.get_by_role("link", name="Nights").click()
    expect(page.get_by_text("Nothing was monitored")).to_be_visible()
    assert {"change a recording's start", "remove a recording"} <= set(actions(page))
