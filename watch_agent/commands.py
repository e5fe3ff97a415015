"""What each `coughsure-watch` command does. Each returns its exit status."""

import json
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import datetime
from typing import Any

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.messages import warn
from coughsure.watch_agent.monitoring.budget import Budget
from coughsure.watch_agent.monitoring.clock import Clock, WallClock
from coughsure.watch_agent.monitoring.journal import State
from coughsure.watch_agent.monitoring.monitor import Monitor
from coughsure.watch_agent.sources import (
    SHORTEST_STEP_S,
    MotionSource,
    StreamingAudioSource,
    open_audio,
    open_motion,
)
from coughsure.watch_agent.spooling.items import EVENT_BATCH, WAV_CLIP, Item
from coughsure.watch_agent.spooling.spool import LIMIT_MB, Spool
from coughsure.watch_agent.syncing.client import Client
from coughsure.watch_agent.syncing.pairing import connect, load_pairing, pair
from coughsure.watch_agent.syncing.sync import Outcome, sync, sync_patiently, syncing_in_background
from coughsure.watch_agent.triggering.trigger import Trigger, make_trigger

MOTION_SETTINGS = ("units", "time_units", "rate_hz", "date_order")
_READINGS_TO_JUDGE = 50


def pair_watch(args: Namespace) -> int:
    _require(args, "server")
    spool = Spool(args.spool)
    earlier = load_pairing(spool.root)
    if earlier and spool.pending() and not args.same_wearer:
        raise CoughsureError(
            f"{earlier.wearer_id} still has unsent data: run `sync` first, or give --same-wearer"
        )
    if spool.is_claimed():
        raise CoughsureError("the agent is running: stop it before pairing")
    pairing = pair(spool.root, args.server, args.code, args.name)
    print(f"Paired with {pairing.server} as {pairing.wearer_id}")
    return 0


def run(args: Namespace) -> int:
    return _listen(args) if args.mode == "listen" else _follow_motion(args)


def _listen(args: Namespace) -> int:
    # Trigger mode has no use for the feature code, so it is spared the memory.
    from coughsure.features.encoding.learned_features import load_features
    from coughsure.watch_agent.monitoring.listener import Listener

    _require(args, "audio")
    features = load_features(args.encoder) if args.encoder else None
    client, audio = connect(args.spool, args.server, args.token_file), open_audio(args.audio)
    if not isinstance(audio, StreamingAudioSource):
        raise CoughsureError(f"{args.audio} records to files, so it cannot listen: use soundcard")
    if audio.live and args.start:
        raise CoughsureError("--start dates a replay, and a real microphone is not one")
    spool = Spool(args.spool, args.spool_mb)
    clock = WallClock() if audio.live else Clock(args.start or datetime.now().astimezone())
    with _running(spool, "listen", client if audio.live else None):
        Listener(audio, spool, clock, features).listen()
    if client:
        return _report(sync(spool, client))
    print(f"Event batches waiting in {spool.root}: {_count_batches(spool.pending())}")
    return 0


def _follow_motion(args: Namespace) -> int:
    _require(args, "motion", "audio")
    client = connect(args.spool, args.server, args.token_file)
    motion = _open_motion(args.motion, args)
    audio, trigger = open_audio(args.audio), _make_trigger(args)
    if audio.live and not motion.live:
        raise CoughsureError("a motion file cannot open a real microphone: give a WAV file")
    spool = Spool(args.spool, args.spool_mb)
    budget = Budget(args.budget_s, trigger.clip_s, spool if audio.live else None)
    is_replay = args.start or not motion.live
    clock = Clock(args.start or datetime.now().astimezone()) if is_replay else WallClock()
    with _running(spool, "trigger", client if motion.live else None):
        Monitor(trigger, audio, spool, budget, clock).follow(motion)
    if client:
        return _report(sync(spool, client))
    print(f"Clips waiting in {spool.root}: {_count_clips(spool.pending())}")
    return 0


def sync_spool(args: Namespace) -> int:
    spool = _existing_spool(args)
    if not (client := connect(args.spool, args.server, args.token_file)):
        raise CoughsureError("no server: run `coughsure-watch pair`, or give --server")
    return _report(
        sync_patiently(spool, client, threading.Event()) if args.wait else sync(spool, client)
    )


def status(args: Namespace) -> int:
    spool = _existing_spool(args, args.spool_mb)
    pairing, running = load_pairing(spool.root), spool.is_claimed()
    state = spool.noted("state") if running else "stopped"
    facts = {
        "state": State.PAUSED if spool.is_paused() else state,
        "fault": (spool.noted("cause") or None) if state == State.FAULT else None,
        "running": running,
        "mode": spool.noted("mode") if running else None,
        "wearer": pairing and pairing.wearer_id,
        "server": pairing and pairing.server,
        "clips_waiting": _count_clips(spool.pending()),
        "clips_refused": _count_clips(spool.refused()),
        "batches_waiting": _count_batches(spool.pending()),
        "batches_refused": _count_batches(spool.refused()),
        "spool_used_mb": round(spool.used_bytes() / 1e6, 1),
        "spool_full": spool.is_full(),
        "last_sync": spool.noted("sync") or None,
    }
    if args.json:
        print(json.dumps(facts))
    else:
        for name, value in facts.items():
            shown = ("no", "yes")[value] if isinstance(value, bool) else value
            print(f"{name.replace('_', ' '):<17}{'none' if shown is None else shown}")
    return 0


def pause(args: Namespace) -> int:
    _existing_spool(args).pause()
    print("Paused. Nothing is recorded until `coughsure-watch resume`.")
    return 0


def resume(args: Namespace) -> int:
    spool = _existing_spool(args)
    spool.resume()
    print("Resumed." if spool.is_claimed() else "Resumed, but the agent is not running.")
    return 0


def list_triggers(args: Namespace) -> int:
    exit_status = 0
    for file in args.files:
        try:
            result = _find_triggers(file, args)
        except (CoughsureError, OSError) as error:
            exit_status, result = 1, {"error": str(error)}
            warn(error)
        if args.json:
            print(json.dumps({"file": file, **result}))
        elif "error" not in result:
            times = ", ".join(f"{time_s:.2f} s" for time_s in result["triggers"]) or "none"
            print(f"{file}: {result['duration_s']:.1f} s of motion; triggers: {times}")
    return exit_status


def _find_triggers(file: str, args: Namespace) -> dict[str, Any]:
    trigger = _make_trigger(args)
    duration_s, count, times = 0.0, 0, []
    for reading in _open_motion(file, args):
        duration_s, count = reading.time_s, count + 1
        if trigger.fires(reading):
            times.append(round(reading.time_s, 3))
    if count > _READINGS_TO_JUDGE and duration_s < count * SHORTEST_STEP_S:
        raise CoughsureError(
            f"{file}: {count:,} readings take only {duration_s:.2g} s: "
            "give each a time that moves on, or leave the times out and give --rate-hz"
        )
    return {"duration_s": round(duration_s, 3), "triggers": times}


def _open_motion(spec: str, args: Namespace) -> MotionSource:
    return open_motion(spec, **{name: getattr(args, name, None) for name in MOTION_SETTINGS})


def _make_trigger(args: Namespace) -> Trigger:
    mode = args.trigger or ("threshold" if args.threshold else "raise")
    return make_trigger(mode, threshold=args.threshold, clip_s=args.clip_s)


def _require(args: Namespace, *names: str) -> None:
    for name in names:
        if not getattr(args, name):
            raise CoughsureError(f"no {name}: give --{name}, or set it in the config file")


def _existing_spool(args: Namespace, limit_mb: float = LIMIT_MB) -> Spool:
    # Never made here: pausing a mistyped folder would leave the real agent recording.
    if not (args.spool / "spool-version").is_file():
        raise CoughsureError(f"there is no spool at {args.spool}: pair first, or give --spool")
    return Spool(args.spool, limit_mb)


@contextmanager
def _running(spool: Spool, mode: str, client: Client | None) -> Iterator[None]:
    syncing = syncing_in_background(spool, client) if client else nullcontext()
    with spool.claimed(), _exiting_on_sigterm(), syncing:
        spool.note("mode", mode)
        yield


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _report(outcomes: Iterable[Outcome]) -> int:
    sent: list[Item] = []
    refused: list[Item] = []
    for outcome in outcomes:
        (refused if outcome.refused else sent).append(outcome.item)
    has_batches = _count_batches(sent + refused) > 0
    if has_batches:
        counts = f"{_count_batches(sent)}; refused: {_count_batches(refused)}"
        print(f"Event batches confirmed by the server: {counts}")
    if _count_clips(sent + refused) or not has_batches:
        counts = f"{_count_clips(sent)}; refused: {_count_clips(refused)}"
        print(f"Clips confirmed by the server: {counts}")
    return 1 if refused else 0


def _count_clips(items: Iterable[Item]) -> int:
    return sum(item.kind.collection == WAV_CLIP.collection for item in items)


def _count_batches(items: Iterable[Item]) -> int:
    return sum(item.kind == EVENT_BATCH for item in items)
