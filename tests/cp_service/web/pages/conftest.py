from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import quote
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from coughsure.cp_service.demo.programs import serving
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.tables import Event, Interval, Mode, Role, State, Wearer

from .chromium import chromium

# Markup, the delimiters of an address, and too long for a phone's line.
MARKUP = "<img src=x onerror=alert(1)>\"'?#%41" + "w" * 60

expect.set_options(timeout=30_000)  # The default is too short for a busy machine.


def add_hour(session, wearer_id):
    """09:00 to 10:00 on 29 March 2026 in London, just after the clocks went forward.

    It holds 20 clear coughs, and 10 that are possible only above 85% confidence.
    """
    start = datetime(2026, 3, 29, 8, tzinfo=UTC)
    hour = {"starts_at": start, "ends_at": start + timedelta(hours=1)}
    session.add(
        Interval(id=uuid4(), wearer_id=wearer_id, state=State.MONITORING, mode=Mode.LISTEN, **hour)
    )
    for minute in range(30):
        cough, other = (0.7, 0.01) if minute < 20 else (0.15, 0.6)
        p_values = {"cough": cough, "sneeze": 0.01, "other": other}
        at = start + timedelta(minutes=minute)
        times = {"starts_at": at, "ends_at": at + timedelta(seconds=0.4)}
        scores = {"model_id": "test", "p_values": p_values, "p_floors": {}, **p_columns(p_values)}
        scores["counted_as"] = "cough" if minute < 20 else None
        session.add(Event(wearer_id=wearer_id, **times, **scores))


def add_wearer_in(session, wearer_id, *modes):
    """A wearer with an hour in each mode, on days that the wearer list covers."""
    session.add(Wearer(id=wearer_id))
    session.flush()
    for days_ago, mode in enumerate(modes, 2):
        start = datetime.now(UTC) - timedelta(days=days_ago)
        hour = {"starts_at": start, "ends_at": start + timedelta(hours=1), "mode": mode}
        session.add(Interval(id=uuid4(), wearer_id=wearer_id, state=State.MONITORING, **hour))


@pytest.fixture(scope="session")
def clinic(tmp_path_factory):
    """A running service. Only wearer-02's data may be changed."""
    data_dir = tmp_path_factory.mktemp("clinic")
    people = {
        "admin": (Role.ADMIN, []),
        "clinician": (Role.CLINICIAN, [MARKUP]),
        "other clinician": (Role.CLINICIAN, ["wearer-02"]),
        "wearer": (Role.WEARER, [MARKUP]),
        "other wearer": (Role.WEARER, ["wearer-02"]),
        "device": (Role.DEVICE, [MARKUP]),
        "faulty wearer": (Role.WEARER, ["faulty"]),
        "faulty device": (Role.DEVICE, ["faulty"]),
    }
    with closing(open_database(data_dir)) as database, database.write() as session:
        session.add(Wearer(id=MARKUP, time_zone="Europe/London", simulated=True))
        session.add_all([Wearer(id="wearer-02"), Wearer(id="faulty")])
        session.flush()
        add_hour(session, MARKUP)
        add_wearer_in(session, "listening", Mode.LISTEN)
        add_wearer_in(session, "covering", Mode.TRIGGER)
        add_wearer_in(session, "switching", Mode.LISTEN, Mode.TRIGGER)
        tokens = {
            name: create_token(session, role, name, ids) for name, (role, ids) in people.items()
        }
    with serving(data_dir) as url:
        path = f"/wearers/{quote(MARKUP)}"
        yield SimpleNamespace(url=url, tokens=tokens, wearer_id=MARKUP, wearer_path=path)


@pytest.fixture(scope="module")
def browser(require):
    with chromium(require) as browser:
        yield browser


@pytest.fixture(scope="session")
def cookies():
    """Each person signs in once, as signing in is rate limited."""
    return {}


@pytest.fixture
def visit(browser, clinic, cookies):
    """Open a page as someone. A script error, CSP violation or outside request fails the test."""
    faults = []

    def note_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def note_request(request):
        if not request.url.startswith((clinic.url, "data:", "blob:")):
            faults.append(request.url)

    def open_page(who, path, **options):
        context = browser.new_context(base_url=clinic.url, **options)
        page = contexts.enter_context(closing(context)).new_page()
        page.on("console", note_message)
        page.on("request", note_request)
        page.on("pageerror", faults.append)
        if who in cookies:
            context.add_cookies(cookies[who])
        elif who:
            page.goto("/sign-in")
            page.get_by_label("Access token").fill(clinic.tokens[who])
            with page.expect_navigation():
                page.keyboard.press("Enter")
            cookies[who] = context.cookies()
        page.goto(path)
        return page

    with ExitStack() as contexts:
        yield open_page
    assert not faults
