"""The demo's earlier scene and its single week."""

from datetime import datetime
from pathlib import Path

from numpy.random import Generator
from sqlalchemy.orm import Session

from coughsure.cp_service.demo.scene import HELD_OUT_FOLD, Event, cast_events
from coughsure.cp_service.demo.stories import Story
from coughsure.cp_service.demo.week import add_weeks
from coughsure.cp_service.model.event_model import EventModel
from coughsure.datasets.loading.esc50 import load_esc50


def recorded_events(esc50: Path, rng: Generator) -> list[Event]:
    """Cast the script with held-out ESC-50 clips, drawn at random."""
    return cast_events([clip for clip in load_esc50(esc50) if clip.fold == HELD_OUT_FOLD], rng)


def add_week(
    session: Session, story: Story, model: EventModel, now: datetime, rng: Generator
) -> None:
    """As `add_weeks`, with the whole story told in one week."""
    add_weeks(session, story, model, now, rng, weeks=1)
