"""What both commands share: every expected failure becomes one plain line and an exit status."""

import argparse
import os
import re
import sys
from collections.abc import Callable
from typing import NoReturn

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.messages import warn


class OneLineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"://\S*@", "://***@", message)  # a URL may hold a password
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def exit_status(program: str, command: Callable[[], int | None]) -> int:
    """Run a command, and report its failure under the program's name."""
    try:
        return command() or 0
    except BrokenPipeError:
        # The reader, `head` for one, has left. Python must not fail again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CoughsureError, OSError) as error:
        warn(error, program)
        return 1
    except KeyboardInterrupt:
        return 130
