"""Runs the commands of Termux:API, which report most failures as text with a zero exit status."""

import os
import shutil
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from coughsure.features.support.messages import warn
from coughsure.watch_agent.sources.base import SourceError

# Without the Termux:API app, its commands wait for ever.
TIMEOUT_S = 10.0
ADVICE = "check that the Termux:API app is installed and has its permissions"


def require(command: str) -> None:
    if not shutil.which(command):
        raise SourceError(f"{command} was not found: run `pkg install termux-api`")


@contextmanager
def started(*command: str) -> Iterator[subprocess.Popen[bytes]]:
    """Run a command in its own process group: each is a script, whose child must end with it."""
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        process_group=0,
    ) as process:
        try:
            yield process
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def call(*command: str) -> str:
    """Return the start of what a command prints, on one line."""
    return one_line(output_of(*command))


def output_of(*command: str) -> bytes:
    with started(*command) as process:
        try:
            output, _ = process.communicate(timeout=TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise SourceError(f"{command[0]} does not answer: {ADVICE}") from None
    return output


@contextmanager
def awake() -> Iterator[None]:
    """Hold Termux's wake lock. Without it, Android stops the sensors with the screen."""
    try:
        call("termux-wake-lock")
    except (OSError, SourceError) as error:
        warn(f"no wake lock, so monitoring may stop when the screen is off: {error}")
    try:
        yield
    finally:
        with suppress(OSError, SourceError):
            call("termux-wake-unlock")


def one_line(output: bytes) -> str:
    return " ".join(output.decode(errors="replace").split())[:200]
