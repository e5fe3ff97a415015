import json

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

PHONE = {"viewport": {"width": 375, "height": 667}}


def invite(visit, wearer_id):
    page = visit("admin", "/invite", timezone_id="Europe/Paris", **PHONE)
    expect(page.get_by_label("Their time zone")).to_have_value("Europe/Paris")
    page.get_by_label("Id, not their name").fill(wearer_id)
    page.get_by_role("button", name="Add and invite").click()
    expect(page.get_by_role("img", name="QR code").locator("svg")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    return page.locator("#link").inner_text()


def device(page):
    return json.loads(page.evaluate("localStorage.getItem('coughsure.device')") or "null")


def test_a_link_explains_asks_pairs_and_then_is_spent(visit):
    wearer_id = "<b>zoë" + "z" * 60
    link = invite(visit, wearer_id)
    phone, addresses = visit(None, link, **PHONE), []
    phone.on("request", lambda request: addresses.append(request.url))
    phone.reload()
    expect(phone.locator("#wearer")).to_have_text(wearer_id)
    expect(phone.get_by_label("also keep the sound")).not_to_be_checked()
    assert phone.evaluate("document.documentElement.scrollWidth") <= 375
    phone.get_by_role("button", name="Pair this phone").click()
    assert device(phone) is None

    phone.get_by_label("I agree").check()
    phone.get_by_role("button", name="Pair this phone").click()
    expect(phone).to_have_url("/recorder")
    assert device(phone) == {"version": 1, "token": device(phone)["token"], "wearer_id": wearer_id}
    assert link.partition("#")[2] not in "".join(addresses)

    phone.goto(link)
    expect(phone.get_by_role("alert")).to_contain_text("has been used")
    expect(phone.get_by_role("link", name="Open the recorder")).to_be_visible()
    expect(phone.get_by_label("I agree")).to_be_hidden()


@pytest.mark.parametrize(
    ("hindrance", "advice"),
    [
        ("Object.defineProperty(window, 'isSecureContext', {value: false})", "https"),
        ("Storage.prototype.setItem = () => { throw new Error(); }", "may not save"),
    ],
)
def test_a_browser_that_could_not_record_is_not_offered_the_pairing(visit, hindrance, advice):
    phone = visit(None, "/healthz")
    phone.add_init_script(hindrance)
    phone.goto("/join#secret")
    expect(phone.get_by_role("alert")).to_contain_text(advice)
    expect(phone.get_by_label("I agree")).to_be_hidden()


def test_the_demos_link_is_already_paired(visit, clinic):
    page = visit(None, f"/join#token={clinic.tokens['device']}&wearer_id=you")
    expect(page).to_have_url("/recorder")
    assert device(page) == {"version": 1, "token": clinic.tokens["device"], "wearer_id": "you"}


def paired(visit, wearer_id):
    phone = visit(None, invite(visit, wearer_id), **PHONE)
    phone.get_by_label("I agree").check()
    phone.get_by_role("button", name="Pair this phone").click()
    expect(phone.get_by_role("link", name="Night")).to_be_visible()
    return phone


def test_a_refused_microphone_leaves_the_link_unspent(visit):
    phone = visit(None, invite(visit, "refusing"), **PHONE)
    phone.evaluate("""() => {
        const refusal = new DOMException("", "NotAllowedError");
        navigator.mediaDevices.getUserMedia = () => Promise.reject(refusal);
    }""")
    phone.get_by_label("I agree").check()
    phone.get_by_role("button", name="Pair this phone").click()
    expect(phone.get_by_role("alert")).to_contain_text("The microphone is blocked")
    assert device(phone) is None
    phone.get_by_role("button", name="Pair anyway").click()
    expect(phone).to_have_url("/recorder")
    assert device(phone)["wearer_id"] == "refusing"


def test_a_pairing_outlives_eviction_and_is_shared_with_a_home_screen_icon(visit):
    phone = paired(visit, "evicted")
    phone.evaluate("localStorage.clear()")
    phone.reload()
    expect(phone.locator("#wearer")).to_have_text("evicted")

    phone.get_by_text("Add an icon to the home screen").last.click()
    phone.get_by_role("button", name="Get a code").click()
    expect(phone.locator("#code")).not_to_be_empty()
    icon = visit(None, "/recorder", **PHONE)
    icon.get_by_label("Code").fill(phone.locator("#code").inner_text())
    icon.get_by_role("button", name="Pair").click()
    expect(icon.get_by_role("link", name="Night")).to_be_visible()
    assert device(icon)["wearer_id"] == "evicted"

    # The icon took the token over, so the browser must take it back to send.
    phone.get_by_role("button", name="Start").click()
    expect(phone.get_by_role("status")).to_have_text("Listening.")
    with phone.expect_response(lambda reply: "/v1/intervals/" in reply.url and reply.ok):
        phone.get_by_role("button", name="Stop").click()
