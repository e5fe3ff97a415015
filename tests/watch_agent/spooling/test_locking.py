"""The spool's lock, as it is here and with a simulated `msvcrt` in place of `fcntl`."""

import os
import runpy
import subprocess
import sys
from types import SimpleNamespace

import pytest

from coughsure.watch_agent.spooling import locking

LK_UNLCK, LK_NBLCK = 0, 2


@pytest.fixture(params=["native", "simulated windows"])
def try_lock(request, monkeypatch):
    if request.param == "native":
        return locking.try_lock
    holders = {}

    def lock_bytes(descriptor, mode, _count):
        """As on Windows, any other handle of the file is refused, even in the same process."""
        file = os.fstat(descriptor).st_ino
        if mode == LK_UNLCK:
            assert holders.pop(file) == descriptor
        elif holders.setdefault(file, descriptor) != descriptor:
            raise PermissionError

    msvcrt = SimpleNamespace(locking=lock_bytes, LK_UNLCK=LK_UNLCK, LK_NBLCK=LK_NBLCK)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setitem(sys.modules, "msvcrt", msvcrt)
        patch.setitem(sys.modules, "fcntl", None)
        return runpy.run_path(locking.__file__)["try_lock"]


def test_a_folder_has_one_holder_until_it_lets_go(try_lock, tmp_path):
    with try_lock(tmp_path) as first:
        assert first
        for shared in (False, True):
            with try_lock(tmp_path, shared=shared) as second:
                assert not second
    with try_lock(tmp_path) as later:
        assert later


def test_a_failure_lets_go(try_lock, tmp_path):
    with pytest.raises(PermissionError), try_lock(tmp_path):
        raise PermissionError
    with try_lock(tmp_path) as held:
        assert held


def test_nothing_else_in_the_agent_imports_a_posix_module():
    program = """
import sys
import coughsure.watch_agent.spooling.locking
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))
import coughsure.watch_agent.cli, coughsure.watch_agent.commands
"""
    subprocess.run([sys.executable, "-c", program], check=True)
