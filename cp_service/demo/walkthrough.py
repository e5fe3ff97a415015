"""The demo's steps, and what it says about each."""

import os
import textwrap
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.random import Generator

from coughsure.cp_service.demo import programs, scene
from coughsure.cp_service.demo.recordings import acquaintance, find_recordings
from coughsure.cp_service.demo.table import Answer, compare
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation.synthetic import write_manifest
from coughsure.watch_agent.syncing.client import Client
from coughsure.watch_agent.syncing.pairing import TOKEN_VARIABLE

CONFIDENCES = (0.8, 0.95)
_WEARER = "wearer-01"
_SEED = 0
_WIDTH = 88


def run_demo(data: Path | None, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    recordings = find_recordings(data)
    rng = np.random.default_rng(_SEED)
    start = datetime.now(UTC) - timedelta(hours=1)

    _heading("1. Stage a scene")
    events = _cast(recordings, rng)
    _say("The wrist motion is simulated: the hand rises to the mouth for all but one sound.")

    with TemporaryDirectory(prefix="coughsure-demo-") as temporary:
        folder = Path(temporary)
        data_dir = folder / "service"
        _heading("2. Start the service")
        model = () if recordings else ("--model", _train_on_synthetic(folder, out, rng))
        with programs.serving(data_dir, *model) as url:
            device, clinician = (_create_token(role, data_dir) for role in ("device", "clinician"))
            served = "the shipped model" if recordings else "it"
            _say(f"Serving {served} on {url}, with a temporary database and two new tokens.")

            _heading("3. Replay the scene through the watch agent")
            _say(_replay(events, folder, rng, start=start, url=url, token=device))

            _heading(f"4. Ask, as a clinician, what {_WEARER}'s watch heard")
            client = Client(url, clinician)
            answers = {confidence: _query(client, confidence) for confidence in CONFIDENCES}
    print(textwrap.indent(compare(events, answers, start), "   "), end="\n\n")
    _say(
        "A set holds every label that cannot be ruled out, so more confidence gives wider sets. "
        "An empty set means a sound unlike any label's calibration clips. "
        "The microphone opens only on hand motion, so a cough with a still hand is never heard."
    )

    _heading("5. Plot the promise against the errors on held-out clips")
    plot = out / "validity.png"
    programs.run("coughsure", "plot", "validity", *model, "--out", plot)
    print(f"   These few clips prove little. The model's whole test is in {plot}")


def _cast(recordings: Sequence[Clip], rng: Generator) -> list[scene.Event]:
    if recordings:
        events = scene.cast_events(recordings, rng)
        origin = acquaintance((e.clip for e in events if e.clip), load_model().provenance)
        _say(f"{len(events)} real recordings, drawn at random from {origin}")
    else:
        events = scene.synthetic_events(rng)
        _say(
            f"{len(events)} synthesised sounds, because no recordings were found. For real ones, "
            "run `coughsure data download`, or give `--data` a folder with a manifest.csv."
        )
    return events


def _train_on_synthetic(folder: Path, out: Path, rng: Generator) -> Path:
    _say(
        "The shipped model was calibrated on real sounds, so its promise does not cover these. "
        "Training a small one on other synthesised sounds, which is of no use on real ones..."
    )
    manifest, model = write_manifest(folder / "synthetic", rng), out / "synthetic-model.npz"
    labels = ("--labels", "cough,sneeze")
    programs.run("coughsure", "train", "--manifest", manifest, *labels, "--out", model)
    return model


def _create_token(role: str, data_dir: Path) -> str:
    holder = ("--role", role, "--name", f"demo-{role}", "--wearer", _WEARER)
    return programs.run("coughsure", "token", "create", *holder, "--data-dir", data_dir)


def _replay(
    events: Sequence[scene.Event],
    folder: Path,
    rng: Generator,
    *,
    start: datetime,
    url: str,
    token: str,
) -> str:
    """Run the agent on the scene, and return its closing line."""
    motion, audio = folder / "wrist.csv", folder / "room.wav"
    scene.write_motion(events, motion, rng)
    scene.write_audio(events, audio)
    sources = ("--motion", motion, "--audio", audio, "--start", start.isoformat())
    sync = ("--spool", folder / "spool", "--server", url, "--config", os.devnull)
    output = programs.run("coughsure-watch", "run", *sources, *sync, env={TOKEN_VARIABLE: token})
    return output.splitlines()[-1]


def _query(client: Client, confidence: float) -> list[Answer]:
    path = f"/v1/wearers/{_WEARER}/predictions"
    return client.call("GET", path, {"confidence": str(confidence)})["items"]


def _heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def _say(text: str) -> None:
    print(textwrap.indent(textwrap.fill(text, _WIDTH), "   "), flush=True)
