"""The recorder in Chromium, with a real recording as its microphone, against the real service."""

import json
import re
import shutil
import subprocess
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from playwright.sync_api import expect

from coughsure.cp_service.store.tables import Clip, Event, Interval, Mode, State
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE

from ..chromium import chromium

COUGHS_AT_S = (2, 5)
VECTORS = "tests/watch_agent/triggering/trigger_vectors.json"
SET_HIDDEN = """hidden => {
    Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
    document.dispatchEvent(new Event("visibilitychange"));
}"""
# In a loop, so that the test does not depend on when the page is ready.
REPLAY_MOTION = """readings => {
    let index = 0;
    setInterval(() => {
        const [time, x, y, z] = readings[index % readings.length];
        const event = new DeviceMotionEvent("devicemotion", {
            accelerationIncludingGravity: {x, y, z},
        });
        const lap = Math.floor(index++ / readings.length);
        Object.defineProperty(event, "timeStamp", {value: 1000 * (time + 10 * lap)});
        dispatchEvent(event);
    }, 16);
}"""
# Only the first prompt for the microphone is answered, and storage is never promised.
LIKE_IOS = """() => {
    window.calls = [];
    navigator.storage.persist = async () => false;
    navigator.wakeLock.request = async () => {
        calls.push(window.event?.type === "submit" ? "lock in a tap" : "lock");
        return {released: false, release: () => calls.push("release")};
    };
    const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
    navigator.mediaDevices.getUserMedia = async (wanted) => {
        calls.push("microphone");
        if (window.track) await new Promise(() => {});
        const stream = await open(wanted);
        [window.track] = stream.getTracks();
        return stream;
    };
}"""
NOTE_CONNECTIONS = """{
    window.connections = [];
    const open = indexedDB.open.bind(indexedDB);
    indexedDB.open = (...names) => {
        const opening = open(...names);
        opening.addEventListener("success", () => connections.push(opening.result));
        return opening;
    };
}"""


@pytest.fixture(scope="module")
def recording(data):
    """A quiet room, with a real recording of coughs played twice."""
    room = np.random.default_rng(0).normal(0, 3e-4, 120 * SAMPLE_RATE).astype(np.float32)
    cough = load_audio(data / "odd-audio" / "clean.wav")
    for start_s in COUGHS_AT_S:
        room[start_s * SAMPLE_RATE :][: len(cough)] += 0.5 * cough
    return room


@pytest.fixture(scope="module")
def phone(require, recording, tmp_path_factory):
    microphone = tmp_path_factory.mktemp("phone") / "microphone.wav"
    microphone.write_bytes(encode_wav(recording))
    with chromium(require, f"--use-file-for-fake-audio-capture={microphone}%noloop") as browser:
        yield browser


@pytest.fixture
def page(phone, service):
    options = {"base_url": f"http://127.0.0.1:{service.port}"}
    with closing(phone.new_context(viewport={"width": 375, "height": 700}, **options)) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.goto("/recorder")
        expect(page.get_by_text("Ask your clinic for a link")).to_be_visible()
        device = {"version": 1, "token": service.tokens["device"], "wearer_id": "wearer-01"}
        page.evaluate("text => localStorage.setItem('coughsure.device', text)", json.dumps(device))
        page.reload()
        yield page
    assert not faults


def start(page, use):
    page.get_by_text(use, exact=True).click()
    page.get_by_role("button", name="Start").click()


def stop(page):
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("button", name="Start")).to_be_visible()


def stored(service, *columns):
    with service.database.read() as session:
        return session.execute(sa.select(*columns).order_by(columns[0])).all()


def monitored(service):
    rows = stored(service, Interval.starts_at, Interval.ends_at, Interval.state)
    return [(start, end) for start, end, state in rows if state is State.MONITORING]


def causes(service):
    return [cause for _, cause in stored(service, Interval.starts_at, Interval.cause) if cause]


def test_the_modules_under_node(require):
    require(shutil.which("node"), "needs Node.js: apt-get install nodejs")
    subprocess.run(["node", Path(__file__).with_name("recorder.test.js")], check=True)


def test_try_it_answers_and_stores_nothing(page, service):
    start(page, "Try it")
    expect(page.get_by_role("status")).to_contain_text("a cough.")
    assert not stored(service, Clip.id)
    assert not stored(service, Interval.id)


@pytest.mark.slow
def test_listen_keeps_its_coughs_through_lost_network_and_a_reload(page, service):
    page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    page.context.set_offline(True)
    start(page, "Listen")
    expect(page.locator("#detail")).to_contain_text(re.compile(r"min [1-5]\d s"), timeout=60_000)
    page.reload()
    expect(page.locator("#outbox")).to_contain_text("cannot be reached")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("stopped early, at .* was closed"))
    assert not stored(service, Clip.id)

    page.context.set_offline(False)
    expect(page.locator("#outbox")).to_contain_text("Nothing waits")
    coughs = [start for start, label in stored(service, Event.starts_at, Event.counted_as) if label]
    # A busy machine drops some of the audio, so benchmarks/recorder.py compares the counts.
    assert len(set(coughs)) == len(coughs) > 0
    spans = monitored(service)
    assert all(any(start <= cough < end for start, end in spans) for cough in coughs)
    assert "page_closed" in causes(service)


@pytest.mark.slow
def test_a_hidden_page_is_not_monitored_time(page, service):
    start(page, "Listen")
    expect(page.get_by_role("status")).to_have_text("Listening.")
    page.evaluate(SET_HIDDEN, True)
    hidden_at = time.time()
    expect(page.get_by_role("status")).to_have_text("Not monitoring.")
    page.wait_for_timeout(2000)
    shown_at = time.time()
    page.evaluate(SET_HIDDEN, False)
    expect(page.get_by_role("status")).to_have_text("Listening.")
    expect(page.get_by_role("alert")).to_contain_text("Paused at")
    stop(page)
    expect(page.locator("#outbox")).to_contain_text("Nothing waits")
    spans = monitored(service)
    assert any(
        # The audio's clock may be a second from the wall's.
        end.timestamp() <= hidden_at + 1 and resumed.timestamp() >= shown_at - 0.1
        for (_, end), (resumed, _) in pairwise(spans)
    )
    assert "page_hidden" in causes(service)


@pytest.mark.slow
def test_on_motion_monitors_only_with_readings_and_sends_after_a_raise(page, service, repository):
    start(page, "On motion")
    expect(page.get_by_role("alert")).to_contain_text("No readings")
    vectors = json.loads((repository / VECTORS).read_text())
    moved_at = time.time()
    with page.expect_response("**/v1/clips/*", timeout=60_000):
        page.evaluate(REPLAY_MOTION, vectors["cases"][0]["readings"])
    stop(page)
    expect(page.locator("#outbox")).to_contain_text("Nothing waits")
    assert stored(service, Clip.recorded_at)[0].recorded_at.timestamp() > moved_at
    assert set(stored(service, Interval.mode)) == {(Mode.TRIGGER,)}


@pytest.mark.slow
def test_the_use_survives_a_reload_and_a_phone_with_no_sign_in_has_no_tabs(page):
    expect(page.get_by_label("Listen")).to_be_checked()
    page.get_by_text("On motion", exact=True).click()
    page.reload()
    expect(page.get_by_text("To see your results on this phone")).to_be_visible()
    expect(page.get_by_label("On motion")).to_be_checked()
    expect(page.get_by_role("navigation")).to_be_hidden()


@pytest.mark.slow
def test_the_screen_is_held_from_the_tap_and_a_second_prompt_can_be_left_unanswered(page, service):
    page.evaluate(LIKE_IOS)
    start(page, "Listen")
    expect(page.get_by_role("status")).to_have_text("Listening.")
    page.evaluate("track.stop()")
    expect(page.get_by_role("alert")).to_contain_text("If the browser asks for the microphone")
    assert page.evaluate("calls") == ["lock in a tap", "microphone", "microphone"]
    stop(page)
    assert page.evaluate("calls.at(-1)") == "release"
    expect(page.get_by_text("may erase what waits")).to_be_visible()


@pytest.mark.slow
def test_a_lost_connection_to_the_outbox_is_opened_again(page, service):
    page.add_init_script(NOTE_CONNECTIONS)
    page.reload()
    start(page, "Listen")
    expect(page.locator("#detail")).to_contain_text(re.compile(r"min [1-9]"))
    page.evaluate("connections.forEach((connection) => connection.close())")
    with page.expect_response(lambda reply: "/v1/intervals/" in reply.url and reply.ok):
        stop(page)
    expect(page.locator("#outbox")).to_contain_text("Nothing waits")
    assert monitored(service)
    assert page.evaluate("connections.length") > 1


@pytest.mark.slow
def test_refused_motion_gets_advice_that_an_iphone_can_follow(page):
    page.evaluate("() => { DeviceMotionEvent.requestPermission = async () => 'denied'; }")
    start(page, "On motion")
    expect(page.get_by_role("alert")).to_contain_text("Close the browser fully")
