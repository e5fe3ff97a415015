"""Python, Java and the recorder page must open the microphone at the same readings."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from coughsure.watch_agent.sources import Reading, open_motion
from coughsure.watch_agent.triggering.trigger import is_walking, make_trigger

IN_NODE = """
import { readFileSync } from "node:fs";
const { Trigger } = await import(process.argv[1]);
const fired = (rows, trigger) => rows.filter((row) => trigger.fires(...row)).map(([time]) => time);
console.log(JSON.stringify(JSON.parse(readFileSync(0)).map((rows) => fired(rows, new Trigger()))));
"""
WALKING_IN_NODE = """
import { readFileSync } from "node:fs";
const trigger = new (await import(process.argv[1])).Trigger();
const walks = (row) => (trigger.fires(...row), trigger.isWalking());
console.log(JSON.stringify(JSON.parse(readFileSync(0)).map(walks)));
"""


def in_java(jvm, traces):
    commands = []
    for trace in traces:
        commands += [("trigger",), *(("try", *row) for row in trace)]
    parts = " ".join(jvm(commands)).split("trigger")[1:]
    return [[float(time) for time in part.split()] for part in parts]


@pytest.fixture(scope="module")
def real(data):
    """Real traces, some also without their mean, and when Python's trigger fires in each."""
    paths = [
        *sorted(data.glob("hand-to-face/*.csv"))[::3],
        *sorted(data.glob("wrist/1600_*.csv.gz")),
        data / "wrist-hours/S01-ACC.csv",
    ]
    tables = [np.array(list(open_motion(str(path)))) for path in paths]
    tables += [table - [0, *table[:, 1:].mean(axis=0)] for table in tables[-19:-1]]
    traces, fired = [table.tolist() for table in tables], []
    for trace in traces:
        trigger = make_trigger()
        fired.append([row[0] for row in trace if trigger.fires(Reading(*row))])
    assert sum(map(len, fired)) > 100
    return traces, fired


def test_java_fires_as_the_shared_vectors_say(jvm, repository):
    vectors = repository / "tests/watch_agent/triggering/trigger_vectors.json"
    cases = json.loads(vectors.read_text())["cases"]
    fired = in_java(jvm, [case["readings"] for case in cases])
    assert fired == [case["fires_at_s"] for case in cases]


@pytest.mark.slow
def test_java_fires_as_python_does_on_real_wrists(jvm, real):
    traces, fired = real
    assert in_java(jvm, traces) == fired


def test_all_three_take_the_same_readings_for_walking(jvm, data, require, repository):
    require(shutil.which("node"), "needs Node.js")
    paths = [data / f"wrist/1600_{name}.csv.gz" for name in ("walk", "sit", "catch")]
    rows = [list(reading) for path in paths for reading in open_motion(str(path))]
    trigger, walking = make_trigger(), []
    for row in rows:
        trigger.fires(Reading(*row))
        walking.append(is_walking(trigger))
    assert np.mean(walking[:3000]) > 0.9
    assert np.mean(walking[4000:7000]) < 0.1
    commands = [each for row in rows for each in (("try", *row), ("walking",))]
    printed = jvm([("trigger",), *commands])
    assert [line == "1" for line in printed if line in ("0", "1")] == walking
    module = repository / "cp_service/web/pages/static/recorder/trigger.js"
    command = ["node", "--input-type=module", "--eval", WALKING_IN_NODE, module.as_uri()]
    printed = subprocess.check_output(command, input=json.dumps(rows), text=True)
    assert json.loads(printed) == walking


@pytest.mark.slow
def test_the_page_fires_as_python_does_on_real_wrists(real, require, repository):
    require(shutil.which("node"), "needs Node.js")
    traces, fired = real
    module = repository / "cp_service/web/pages/static/recorder/trigger.js"
    command = ["node", "--input-type=module", "--eval", IN_NODE, module.as_uri()]
    printed = subprocess.check_output(command, input=json.dumps(traces), text=True)
    assert json.loads(printed) == fired
