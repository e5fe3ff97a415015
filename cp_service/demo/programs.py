"""Runs `coughsure` and `coughsure-watch` as separate processes, as a clinic would."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile

from coughsure.features.support.errors import CoughsureError

_MODULES = {
    "coughsure": "coughsure.cp_service.cli.main",
    "coughsure-watch": "coughsure.watch_agent.cli",
}
_READY = "Serving on "
_STOP_TIMEOUT_S = 10


def run(program: str, *arguments: str | Path, env: dict[str, str] | None = None) -> str:
    """Run a program to its end and return what it printed."""
    done = subprocess.run(
        _command(program, *arguments), env=os.environ | (env or {}), capture_output=True, text=True
    )
    if done.returncode:
        raise CoughsureError(f"`{program} {arguments[0]}` failed: {_last_line(done.stderr)}")
    return done.stdout.strip()


@contextmanager
def serving(data_dir: Path, *options: str | Path) -> Iterator[str]:
    """Yield the address of a new service, and stop it whatever happens."""
    command = _command("coughsure", "serve", "--port", "0", "--data-dir", data_dir, *options)
    with (
        TemporaryFile("w+") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as service,
    ):
        try:
            assert service.stdout is not None
            line = service.stdout.readline()
            if not line.startswith(_READY):
                log.seek(0)
                raise CoughsureError(f"the service did not start: {_last_line(log.read())}")
            yield line.removeprefix(_READY).strip()
        finally:
            service.terminate()
            try:
                service.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                service.kill()


def _command(program: str, *arguments: str | Path) -> list[str | Path]:
    # Through this interpreter, since its scripts may not be on the PATH.
    launch = f"import sys; from {_MODULES[program]} import main; sys.exit(main())"
    return [sys.executable, "-P", "-c", launch, *arguments]


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2] or "it gave no reason"
