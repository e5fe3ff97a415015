"""Serves the dashboard on simulated weeks, until the user stops it."""

import sys
import threading
import webbrowser
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

import numpy as np
from numpy.random import Generator

from coughsure.cp_service.demo import programs
from coughsure.cp_service.demo.stories import STORIES
from coughsure.cp_service.demo.week import CLINICIAN, WEEKS, add_weeks
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Role
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.syncing.client import Client

_CLIPS = ("cough", "sneeze", "cough", "speech", "cough", "knock")
_CLIP_SPACING = timedelta(minutes=7)
_SEED = 0


def run_dashboard(out: Path, port: int) -> None:
    data_dir, now, rng = out / "dashboard", datetime.now(UTC), np.random.default_rng(_SEED)
    wearer_ids = [story.wearer_id for story in STORIES]
    print(f"Simulating {WEEKS} weeks for {len(STORIES)} wearers in {data_dir} ...", flush=True)
    event_model = load_model().event_part()
    with closing(open_database(data_dir)) as database, database.write() as session:
        for story, own_rng in zip(STORIES, rng.spawn(len(STORIES)), strict=True):
            add_weeks(session, story, event_model, now, own_rng)
        syncing = [story.wearer_id for story in STORIES if not story.silent_hours]
        devices = [create_token(session, Role.DEVICE, "demo-watch", [one]) for one in syncing]
        clinician = create_token(session, Role.CLINICIAN, CLINICIAN, wearer_ids)
        wearer = create_token(session, Role.WEARER, "demo-wearer", wearer_ids[:1])

    with suppress(KeyboardInterrupt), programs.serving(data_dir, "--port", str(port)) as url:
        for device in devices:
            _upload_clips(Client(url, device), now, rng)
        link = f"{url}/sign-in#{clinician}"
        print(f"Sign in as a clinician:  {link}")
        print(f"or as {wearer_ids[0]}:      {url}/sign-in#{wearer}")
        print("All of this data is simulated. Press Ctrl-C to stop.", flush=True)
        if sys.stdout.isatty():
            webbrowser.open(link)
        threading.Event().wait()


def _upload_clips(watch: Client, now: datetime, rng: Generator) -> None:
    """Send synthesised sounds as a watch would, so that there is audio to see and review."""
    for index, sound in enumerate(_CLIPS, start=1):
        query = {"recorded_at": (now - index * _CLIP_SPACING).isoformat()}
        audio = encode_wav(synthesise(sound, rng))
        watch.call("PUT", f"/v1/clips/{uuid4()}", query, audio, "audio/wav")
