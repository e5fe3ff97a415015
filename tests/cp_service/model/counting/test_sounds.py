import json
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest

from coughsure.cp_service.model.counting.bands import BANDS, DOUBTFUL, Bands
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES
from coughsure.cp_service.model.counting.sounds import (
    BandedRates,
    Sound,
    count_sounds,
    listening_prior,
    rates_from_json,
)
from coughsure.features.support.errors import CoughsureError

RATES = BandedRates(*FIXED_RATES.shares, Bands(1, 1.3, 0.6, 3))
IN_NODE = """
    import { readFileSync } from "node:fs";
    const { estimate, nextSound } = await import(process.argv[1]);
    const { prior, nights, listens } = JSON.parse(readFileSync(0));
    console.log(JSON.stringify(nights.map(([sounds, confidence]) => {
        for (let sound, n = 0; n < listens && (sound = nextSound(prior, sounds)); n++) {
            Object.assign(sound, { heardAs: sound.truth, drawn: true });
        }
        return { ...estimate(prior, sounds, confidence), sounds };
    })));
"""


def night(rng, coughs, others):
    """Simulated margins: each sound with what it truly is."""
    margins = {
        "cough": rng.logistic(rng.normal(1.3, 0.4), 0.25, coughs),
        "other": rng.exponential(1 / 3, others) - 1.5,
    }
    return [
        (Sound(band, "cough" if margin > 0 else None), truth)
        for truth, own in margins.items()
        for margin, band in zip(own, RATES.bands.of(own), strict=True)
    ]


def heard(sounds, bands, drawn=True):
    return [
        s._replace(heard_as=truth, drawn=drawn) if s.band in bands else s for s, truth in sounds
    ]


@pytest.fixture(scope="module")
def in_node(require, repository):
    require(shutil.which("node"), "needs Node.js")
    module = (repository / "cp_service/web/pages/static/night/estimate.js").as_uri()

    def run(nights, listens=0):
        keys = "band", "countedAs", "heardAs", "drawn", "truth", "audible"
        nights = [
            ([dict(zip(keys, (*sound, truth, True), strict=True)) for sound, truth in own], level)
            for own, level in nights
        ]
        given = json.dumps({"prior": listening_prior(RATES), "nights": nights, "listens": listens})
        command = ["node", "--no-warnings", "--input-type=module", "-e", IN_NODE, module]
        return json.loads(subprocess.check_output(command, input=given, text=True))

    return run


@pytest.mark.parametrize(("coughs", "others"), [(0, 3000), (30, 3000), (300, 300), (2000, 9000)])
@pytest.mark.parametrize("bands", [(), DOUBTFUL])
def test_the_interval_holds_the_truth(coughs, others, bands):
    rng = np.random.default_rng(coughs)
    counts = [count_sounds(RATES, heard(night(rng, coughs, others), bands), 0.9) for _ in range(25)]
    assert np.mean([own.low <= coughs <= own.high for own in counts]) >= 0.8
    assert np.median([own.high - own.low for own in counts]) <= 0.6 * coughs + others / 100 + 5


def test_a_count_with_every_sound_heard_is_what_was_heard():
    sounds = night(np.random.default_rng(0), 64, 560)
    count = count_sounds(RATES, heard(sounds, range(BANDS)), 0.9)
    assert count.estimate == count.low == count.counted == 64
    assert count.high <= 1.15 * 64  # for coughs that made no event


def test_mistakes_picked_by_hand_tell_nothing_of_the_rest():
    sure = Counter({Sound(9, "cough"): 50})
    picked, drawn = (sure + Counter({Sound(9, "cough", "other", own): 20}) for own in (False, True))
    assert count_sounds(RATES, picked, 0.9) == count_sounds(RATES, sure, 0.9)
    assert count_sounds(RATES, drawn, 0.9).estimate < 45


def test_events_without_bands_fall_back_on_the_rates():
    sounds = Counter({Sound(None, "cough"): 30, Sound(None, None): 200})
    assert count_sounds(RATES, sounds, 0.9) == count_sounds(FIXED_RATES, sounds, 0.9)


def test_bands_are_stored_with_the_rates():
    assert rates_from_json(RATES.to_json()) == RATES
    assert rates_from_json(FIXED_RATES.to_json()) == FIXED_RATES
    with pytest.raises(CoughsureError, match="damaged"):
        rates_from_json(RATES.to_json() | {"bands": vars(RATES.bands) | {"scale": 0}})


def test_the_page_gives_the_services_numbers(in_node):
    rng, nights = np.random.default_rng(0), []
    for _ in range(30):
        sounds = night(rng, int(rng.choice([0, 3, 40, 600])), int(rng.choice([0, 50, 1500])))
        for index in np.flatnonzero(rng.random(len(sounds)) < rng.choice([0, 0.1, 0.9])):
            sound, truth = sounds[index]
            label = truth if rng.random() < 0.9 else "cannot tell"
            sounds[index] = sound._replace(heard_as=label, drawn=rng.random() < 0.7), truth
        nights.append((sounds, rng.choice([0.5, 0.8, 0.9, 0.99, 0.9999])))
    for (sounds, confidence), in_page in zip(nights, in_node(nights), strict=True):
        ours = count_sounds(RATES, (sound for sound, _ in sounds), confidence)
        assert tuple(ours) == tuple(in_page[name] for name in ours._fields)


def test_listening_narrows_the_count_and_ends_with_it_checked(in_node):
    nights = [(night(np.random.default_rng(0), 120, 1500), 0.9)]
    unheard, some, all_of_them = (in_node(nights, listens)[0] for listens in (0, 30, 10_000))
    widths = [own["high"] - own["low"] for own in (unheard, some, all_of_them)]
    assert widths[0] > widths[1] > widths[2]
    assert [own["checked"] for own in (unheard, some, all_of_them)] == [False, False, True]
    assert not any(sound["heardAs"] for sound in all_of_them["sounds"] if sound["band"] == 0)
