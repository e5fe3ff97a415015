"""The recorder page's trigger is held to the same file, in recorder.test.js."""

import json
from pathlib import Path

import pytest

from coughsure.watch_agent.sources import Reading
from coughsure.watch_agent.triggering.trigger import make_trigger

CASES = json.loads(Path(__file__).with_name("trigger_vectors.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_trigger_fires_as_the_shared_vectors_say(case):
    trigger = make_trigger()
    fired = [row[0] for row in case["readings"] if trigger.fires(Reading(*row))]
    assert fired == case["fires_at_s"]
