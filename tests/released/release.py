"""The released commits' own code, and the files that they wrote."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

FIRST, SECOND = RELEASES = ("639ee8b", "5e1000f")
REPOSITORY = Path(__file__).parents[2]
FIXTURES = Path(__file__).with_name("fixtures")
PACKAGES = ("cp_service", "datasets", "features", "watch_agent")
WEAR_DRIVER = "tests/watch_agent/wear/Driver.java"


def since(release):
    """This release and the later ones."""
    return RELEASES[RELEASES.index(release) :]


def listing(release, name):
    return json.loads((FIXTURES / release / f"{name}.json").read_text())


def unpack(release, folder):
    """Put the release where `run_python` finds it. False if this copy lacks the history."""
    archive = folder / "release.zip"
    paths = [*PACKAGES, WEAR_DRIVER] if release in since(SECOND) else PACKAGES
    command = ["git", "archive", "--prefix=coughsure/", "-0", "-o", archive, release, *paths]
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


def compile_wear(folder):
    """The command that runs the unpacked release's Wear OS core on a simulated watch."""
    root, classes = folder / "coughsure", folder / "classes"
    sources = [root / WEAR_DRIVER, *(root / "watch_agent/wear/core").rglob("*.java")]
    subprocess.run(["javac", "-encoding", "UTF-8", "-d", classes, *sources], check=True)
    return ["java", "-XX:TieredStopAtLevel=1", "-cp", classes, "Driver"]


def run_wear(java, *commands):
    """The lines that Driver.java prints for these commands."""
    script = "".join("\t".join(map(str, command)) + "\n" for command in commands)
    done = subprocess.run(java, input=script, text=True, check=True, stdout=subprocess.PIPE)
    return done.stdout.splitlines()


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
