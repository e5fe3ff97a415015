import os
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
import pytest

from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.syncing.client import Client

COMMAND = [Path(sys.executable).with_name("coughsure"), "demo", "--recorder"]


@pytest.mark.slow
def test_the_printed_link_is_paired_with_the_shipped_model_and_nothing_is_left(tmp_path):
    cough = encode_wav(synthesise("cough", np.random.default_rng(0)))
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, text=True, env=env) as demo:
        try:
            url, fragment = demo.stdout.readline().split()[-1].split("/join#")
            browser = Client(url, *parse_qs(fragment)["token"])
            answer = browser.call("POST", "/v1/predict", {}, cough, "audio/wav")
            assert list(tmp_path.glob("coughsure-demo-*"))
            demo.send_signal(signal.SIGINT)
            assert demo.wait(20) == 0
        finally:
            demo.terminate()
    assert url.startswith("http://127.0.0.1:")
    assert answer["model_id"] == load_model().model_id
    assert not list(tmp_path.glob("coughsure-demo-*"))
