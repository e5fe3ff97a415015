"""The released commit's own code, and the files that it wrote."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

COMMIT = "639ee8b"
REPOSITORY = Path(__file__).parents[2]
FIXTURES = Path(__file__).with_name("fixtures")
PACKAGES = ("cp_service", "datasets", "features", "watch_agent")


def unpack(folder):
    """Put the release where `run_python` finds it. False if this copy lacks the history."""
    archive = folder / "release.zip"
    command = ["git", "archive", "--prefix=coughsure/", "-0", "-o", archive, COMMIT, *PACKAGES]
    try:
        subprocess.run(command, cwd=REPOSITORY, check=True, capture_output=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        return False
    with ZipFile(archive) as files:
        files.extractall(folder)
    # As a namespace package, it would be merged with an installed coughsure.
    (folder / "coughsure/__init__.py").touch()
    return True


def run_python(folder, *arguments):
    """Run Python with the unpacked release as `coughsure`, and none of the user's settings."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("COUGHSURE_")}
    env |= {"PYTHONPATH": str(folder), "XDG_CONFIG_HOME": str(folder)}
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=env, check=True, stdout=subprocess.PIPE).stdout


def sqlite_rows(data_dir):
    """Every row of every table, as SQLite holds it."""
    with closing(sqlite3.connect(data_dir / "coughsure.sqlite3")) as connection:
        connection.row_factory = sqlite3.Row
        tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        return {
            name: [dict(row) for row in connection.execute(f"SELECT * FROM {name} ORDER BY 1, 2")]
            for (name,) in tables.fetchall()
            if name != "alembic_version"
        }
