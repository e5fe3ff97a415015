"""How soon the night's page opens, and how large `coughsure report` makes eight hours.

The opened night is made up. The recorded one is simulated: real coughs in bouts, among ESC-50's
other sounds, over noise. With `--picture`, it is also photographed for the README.
"""

import argparse
import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import wave
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from coughsure.cp_service.model.counting.bands import BANDS
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sounds import listening_prior
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.nights.night import Night, NightSound, Part, Span
from coughsure.cp_service.reports.nights.night_audio import with_audio
from coughsure.cp_service.web.pages.results.offline import offline_page, room_for_audio
from coughsure.datasets.simulation.mixtures import Placed, arrange, first_cough, render
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE

EVENTS = 10_000
NIGHT_S = 8 * 3600
BOUTS_BY_HOUR = (14, 6, 1, 0, 3, 2, 7, 12)
OTHERS_AN_HOUR = 25
OPENED = """async () => {
    while (!document.querySelector("#night.night-ready")) await new Promise(requestAnimationFrame);
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return performance.now(); }"""
ANSWERED = """() => { const from = performance.now();
    document.querySelector("[data-answer=cough]").click(); return performance.now() - from; }"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--picture", type=Path, metavar="PNG")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the pages here")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        recording, pages = Path(folder, "simulated night.wav"), args.keep or Path(folder)
        coughs = simulate(args.data, recording)
        measure_report(recording, pages / "night.html", coughs)
        measure_opening(recording, pages / "crowded.html")
        if args.picture:
            photograph(pages / "night.html", args.picture)


def simulate(data, path):
    rng = np.random.default_rng(0)
    with (data / "coughs/manifest.csv").open() as file:
        names = [row["path"] for row in csv.DictReader(file) if row["label"] == "cough"]
    cut = (first_cough(load_audio(data / "coughs" / name)) for name in names[:200])
    coughs = [cough for cough in cut if cough is not None]
    # An ESC-50 name begins with its fold and ends with its class: 21 sneezes and 24 coughs.
    others = sorted((data / "esc50/audio").glob("5-*"))
    others = [other for other in others if other.stem.split("-")[-1] not in ("21", "24")]
    placed = []
    for hour, bouts in enumerate(BOUTS_BY_HOUR):
        scenes = [
            [("cough", coughs[index])] * int(rng.integers(1, 7))
            for index in rng.integers(len(coughs), size=bouts)
        ]
        scenes += [[("other", load_audio(other))] for other in rng.choice(others, OTHERS_AN_HOUR)]
        at = hour * 3600 * SAMPLE_RATE
        placed += [Placed(s.label, at + s.start, s.samples) for s in arrange(scenes, 3600, rng)]
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        for block in render(placed, NIGHT_S, 30, rng):
            file.writeframes((block.clip(-1, 1) * 32767).astype("<i2").tobytes())
    return sum(sound.label == "cough" for sound in placed)


def measure_report(recording, page, coughs):
    command = [Path(sys.executable).with_name("coughsure"), "report", recording, "--out", page]
    began = time.perf_counter()
    child = subprocess.Popen([*command, "--start", "2026-03-01T23:00"])
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    print(
        f"eight simulated hours with {coughs} coughs: {page.stat().st_size / 1e6:.1f} MB, "
        f"in {time.perf_counter() - began:.0f} s and {usage.ru_maxrss / 1e3:.0f} MB of memory"
    )


def measure_opening(recording, path):
    """Every event is worth keeping, so the page is as large as it can be."""
    rng = np.random.default_rng(0)
    rates = load_model(None).event_part().count_rates
    sounds = []
    for index, start_s in enumerate(np.sort(rng.uniform(1, NIGHT_S - 1, EVENTS))):
        p_values = dict(zip(("cough", "sneeze", "other"), rng.random(3), strict=True))
        band = int(rng.integers(1, BANDS))
        sounds.append(NightSound(index, start_s, start_s + 0.35, "cough", p_values, band))
    night = Night(sounds, [Span(0, NIGHT_S)], NIGHT_S, Estimate(*[EVENTS] * 4))
    parts = [Part(recording.name, 0, NIGHT_S, recording)]
    night = replace(night, prior=listening_prior(rates), parts=parts)
    night, audio = with_audio(night, rates, room_for_audio(night))
    path.write_bytes(offline_page(night, audio))
    opened, answered = [], []
    with chromium() as browser:
        for _ in range(5):
            page = browser.new_page()
            page.goto(path.absolute().as_uri(), wait_until="commit")
            opened.append(page.evaluate(OPENED))
            page.get_by_role("button", name="Check by ear").click()
            answered.append(page.evaluate(ANSWERED))
            page.close()
    print(
        f"{EVENTS:,} events, {len(audio):,} with audio: {path.stat().st_size / 1e6:.1f} MB, "
        f"opens in {statistics.median(opened):.0f} ms, "
        f"takes an answer in {statistics.median(answered):.0f} ms (medians of five)"
    )


def photograph(path, picture):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1000, "height": 900}, device_scale_factor=1.5)
        page.goto(path.absolute().as_uri())
        card = page.get_by_label("Timeline").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1000, "height": card["y"] + card["height"] + 14}
        page.screenshot(path=picture, clip=clip)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


if __name__ == "__main__":
    main()
