"""An invited patient's first night, in each engine, with real coughs in the microphone."""

import shutil

import numpy as np
import pytest

from coughsure.cp_service.store.sign_in.invitations import create_invitation
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE

from .browsers import PROGRAMS, SOUND, launched

pytestmark = pytest.mark.slow

PROMPTS = 2  # The microphone's, which a phone may show on each page. Here they answer themselves.
SAYS = "return new RegExp(arguments[0]).test(document.body.innerText)"
FETCHED = "return performance.getEntriesByType('resource').map(({name}) => name)"


@pytest.fixture(scope="module")
def coughing(data, tmp_path_factory):
    """Coughs every five seconds, for long enough that a busy machine may drop some."""
    coughs = load_audio(data / "mishaps" / "intact.m4a")[SAMPLE_RATE : 6 * SAMPLE_RATE]
    room = np.tile(coughs, 24)
    room += np.random.default_rng(0).normal(0, 3e-4, len(room))
    path = tmp_path_factory.mktemp("journey") / "coughing.wav"
    path.write_bytes(encode_wav(room))
    return path


@pytest.fixture(params=PROGRAMS)
def phone(request, require, tmp_path_factory):
    for program in PROGRAMS[request.param] + SOUND:
        require(shutil.which(program), f"needs {program} on PATH")
    with launched(request.param, tmp_path_factory.mktemp("home")) as browser:
        yield browser


def test_from_an_invitation_to_the_nights_results_in_five_taps(coughing, service, phone):
    url = f"http://127.0.0.1:{service.port}"
    with service.database.write() as session:
        secret = create_invitation(session, "wearer-01")
    phone.open(f"{url}/join#{secret}")
    phone.tap("[name=agree]")
    phone.tap("#join button")
    phone.tap("#button")
    with phone.hearing(coughing):
        phone.wait("return document.getElementById('level').value > 20")
        phone.wait(SAYS, "Coughs so far: [1-9]")
        assert phone.taps + PROMPTS <= 5
        phone.tap("#button")
    phone.wait(SAYS, r"Start[^]*Monitored for[^]*Nothing waits")
    assert all(address.startswith(url) for address in phone.run(FETCHED))

    phone.tap(".patient-tabs [href='/me/night']")
    phone.wait("return location.pathname === '/me/night'")
    phone.wait(SAYS, r"[1-9]\d*\s+coughs?")
    assert all(address.startswith(url) for address in phone.run(FETCHED))
