import re

import pytest
from playwright.sync_api import expect

from coughsure.cp_service.model.counting.estimates import estimate_counts
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES

pytestmark = pytest.mark.slow

DAY = "?last=2026-03-29"


def estimate(confidence):
    return estimate_counts({FIXED_RATES: [[20, 0, 10]]}, confidence)["cough"][0]


def expect_figures(page, confidence, possible):
    own = estimate(confidence)
    headline = page.locator(".figures:not(.periods) dd").nth(1)
    expect(page.locator("#count strong")).to_have_text(str(own.estimate))
    expect(headline.locator("strong")).to_have_text(f"{own.estimate:.1f}")
    expect(headline).to_contain_text(f"likely {own.low:.1f}\N{EN DASH}{own.high:.1f}")
    expect(page.locator("#range")).to_contain_text(f"were {possible} coughs")


@pytest.mark.parametrize(
    ("who", "paths"),
    [
        ("admin", ["/wearers", "{}", "{}/day", "{}/report", "{}/recordings", "/admin"]),
        ("clinician", ["{}/night"]),
        ("wearer", ["/me"]),
    ],
)
def test_pages_fit_a_phone_keep_markup_as_text_and_say_what_is_simulated(visit, clinic, who, paths):
    page = visit(who, "/", viewport={"width": 340, "height": 700})
    for path in paths:
        page.goto(path.format(clinic.wearer_path) + DAY)
        text = page.inner_text("body")
        assert clinic.wearer_id in text
        assert "Simulated" in text
        assert "not a medical device" in text
        assert page.locator("img[onerror]").count() == 0
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, path


def test_the_wearer_list_says_whose_rates_come_from_trigger_mode(visit):
    page = visit("admin", "/wearers")
    marks = {"listening": [], "covering": ["Trigger mode"], "switching": ["Partly trigger mode"]}
    for wearer_id, mark in marks.items():
        rate = page.get_by_role("row", name=wearer_id).locator("[data-label^=Coughs]")
        expect(rate).to_be_visible()
        expect(rate.locator(".tag")).to_have_text(mark)
    expect(page.locator(".banner.warning")).to_contain_text("cannot be compared")
    assert "trigger mode" not in visit("clinician", "/wearers").inner_text("body").lower()


def test_the_keyboard_moves_the_slider_and_the_counts_follow(visit, clinic):
    page = visit("clinician", clinic.wearer_path + DAY)
    expect_figures(page, 0.9, "20\N{EN DASH}30")
    expect(page.locator("#confidence")).to_be_hidden()
    page.locator("#details > summary").press("Enter")
    page.keyboard.press("Tab")
    for _ in range(10):
        page.keyboard.press("ArrowLeft")
    expect(page.locator("#range")).to_contain_text("80% confidence")
    expect_figures(page, 0.8, "20")
    expect(page.get_by_role("slider")).to_be_focused()
    page.get_by_role("link", name="Report and export").click()
    expect(page.get_by_role("slider")).to_have_value("0.8")


@pytest.mark.parametrize("path", ["", "/report"])
def test_there_is_one_count_until_details_are_opened(visit, clinic, path):
    page = visit("clinician", clinic.wearer_path + path + DAY)
    expect(page.locator("#sneezes")).to_have_text("Sneezes: none found")
    expect(page.locator("#bouts strong")).to_have_text("0")
    rivals = re.compile(r"clear (to|coughs|sounds)|possible|\d counted", re.IGNORECASE)
    assert not rivals.search(page.inner_text("main"))
    page.locator("#details > summary").click()
    for words in ("from 20 counted", "Clear to possible coughs", "Clear sounds can only"):
        assert words in page.inner_text("#details")


def test_the_slider_works_without_javascript(visit, clinic):
    page = visit("clinician", clinic.wearer_path + DAY, java_script_enabled=False)
    page.locator("#details > summary").click()
    page.get_by_role("slider").press("Home")
    page.get_by_role("button", name="Update").click()
    expect_figures(page, 0.5, "20")


def test_a_day_is_drawn_in_the_wearers_zone_with_unmonitored_hours_unknown(visit, clinic):
    page = visit("clinician", clinic.wearer_path + DAY)
    expect(page.locator(".heat .cell")).to_have_text([re.compile("Sun 29 Mar, 09:00")])
    own = estimate(0.9)
    rate = f"{own.estimate:.1f} ({own.low:.1f}\N{EN DASH}{own.high:.1f}) coughs an hour"
    page.get_by_role("link", name=f"Sun 29 Mar: {rate}").click()
    expect(page.get_by_role("link", name=f"09:00 BST: {rate}")).to_be_visible()
    expect(page.locator(".rates .unknown")).to_have_count(22)  # of this day's 23 hours
    bar, whisker = (
        page.locator(f".rates .{kind}").evaluate("shape => shape.getBBox().height")
        for kind in ("bar", "whisker")
    )
    assert whisker / bar == pytest.approx((own.high - own.low) / own.estimate, abs=0.01)


def test_a_day_opens_on_its_count_and_says_that_no_audio_is_kept(visit, clinic):
    page = visit("clinician", f"{clinic.wearer_path}/day{DAY}")
    expect(page.locator("[data-part=count]")).to_have_text(f"{estimate(0.9).estimate:.0f}")
    assert "how coughs changed" not in page.inner_text("body")
    expect(page.get_by_text("No audio of these sounds is kept")).to_be_visible()
    expect(page.get_by_role("button", name="Check by ear")).to_be_hidden()


def test_the_report_exports_and_prints_without_its_controls(visit, clinic):
    page = visit("clinician", f"{clinic.wearer_path}/report{DAY}")

    def download(name):
        with page.expect_download() as started:
            page.get_by_role("link", name=name).click()
        return started.value.path().read_bytes()

    days = page.locator("#each-day tbody tr").count()
    assert len(download("Daily table").splitlines()) - 1 == days == 7
    assert b"transaction" in download("Health record")
    page.get_by_text("Other exports").click()
    for name, content in {"each sound": b"2026-03-29", "collection": b"Obs", "ZIP": b"PK"}.items():
        assert content in download(name)
    page.locator("#details > summary").click()
    page.emulate_media(media="print")
    expect(page.get_by_role("slider")).to_be_hidden()
    expect(page.get_by_role("heading", level=2).first).to_contain_text("how coughs changed")
    for words in ("Simulated data", "90% confidence", "not a medical device", "can lie outside"):
        assert words in page.inner_text("body")


def test_validity_is_plotted_for_each_label(visit):
    page = visit("clinician", "/accuracy", viewport={"width": 340, "height": 700})
    for label in ("cough", "sneeze", "other"):
        expect(page.get_by_role("img", name=f"{label}: share kept")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_the_report_prints_on_one_sheet(visit, clinic):
    periods = "before_first=2026-03-15&before_last=2026-03-28&after_first=2026-03-29"
    page = visit("clinician", f"{clinic.wearer_path}/report?{periods}&after_last=2026-04-11")
    expect(page.locator("svg.profile")).to_be_visible()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1
