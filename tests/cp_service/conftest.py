"""Throw-away PostgreSQL and Redis servers on loopback, the choice of database, and a room."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import psycopg
import pytest
import redis
import soundfile

from coughsure.cp_service.store.engines.database import open_database


def pytest_generate_tests(metafunc):
    marked = metafunc.definition.get_closest_marker("both_databases")
    if marked and "database_url" in metafunc.fixturenames:
        kinds = ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]
        metafunc.parametrize("database_url", kinds, indirect=True)


def wait_until(is_done, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not is_done():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def free_port():
    """Below the ports that the kernel hands out, so that it stays free while a server restarts."""
    while True:
        port = 20_000 + secrets.randbelow(10_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def answers(process, ask, refusal):
    assert process.poll() is None, "the server has exited"
    with suppress(refusal):
        ask()
        return True
    return False


class RedisServer:
    """It saves nothing, so a kill loses every message."""

    def __init__(self, folder):
        self.folder, self.port, self.password = folder, free_port(), secrets.token_hex()
        self.url = f"redis://:{self.password}@127.0.0.1:{self.port}/0"

    def start(self):
        settings = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        command = ["redis-server", *settings, "--requirepass", self.password]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        with redis.Redis.from_url(self.url) as client:
            wait_until(lambda: answers(self.process, client.ping, redis.ConnectionError))

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture(scope="session")
def eventually():
    return wait_until


@pytest.fixture
def redis_server(require, tmp_path_factory):
    require(shutil.which("redis-server"), "needs Redis: apt-get install redis-server")
    server = RedisServer(tmp_path_factory.mktemp("redis"))
    server.start()
    yield server
    server.kill()


@pytest.fixture(scope="session")
def postgresql_server(require):
    """The server's URL, without a database's name."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debians[-1] if debians else shutil.which("initdb")
    require(initdb, "needs PostgreSQL: apt-get install postgresql")
    port, password = free_port(), secrets.token_hex()
    url = f"postgresql://coughsure:{password}@127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as folder:
        how = {"cwd": folder, "stdout": subprocess.DEVNULL}
        Path(folder, "password").write_text(password)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            how["user"] = "postgres"
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, "postgres")
        access = ["--username=coughsure", "--pwfile=password", "--auth=scram-sha-256"]
        create = [initdb, "data", *access, "--encoding=UTF8", "--no-locale", "--no-sync"]
        subprocess.run(create, check=True, **how)
        serve = [Path(initdb).with_name("postgres"), "-D", "data", "-F", "-k", ""]
        with subprocess.Popen([*serve, "-h", "127.0.0.1", "-p", str(port)], **how) as process:
            try:
                wait_until(
                    lambda: answers(process, lambda: run(url, "SELECT 1"), psycopg.OperationalError)
                )
                yield url
            finally:
                process.send_signal(signal.SIGQUIT)


def run(server_url, statement):
    with psycopg.connect(f"{server_url}/postgres", autocommit=True) as connection:
        connection.execute(statement)


@contextmanager
def new_database(server_url, template="template1"):
    name = f"test_{secrets.token_hex(8)}"
    run(server_url, f"CREATE DATABASE {name} TEMPLATE {template}")
    yield f"{server_url}/{name}"
    run(server_url, f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def postgresql_url(postgresql_server):
    """A new, empty database."""
    with new_database(postgresql_server) as url:
        yield url


@pytest.fixture(scope="session")
def postgresql_template(postgresql_server, tmp_path_factory):
    """The name of a migrated database, which is quicker to copy than to make."""
    with new_database(postgresql_server) as url:
        open_database(tmp_path_factory.getbasetemp(), url).close()
        yield url.rpartition("/")[2]


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    """The data directory of a migrated database."""
    folder = tmp_path_factory.mktemp("template")
    open_database(folder).close()
    return folder


@pytest.fixture
def database_url(request, monkeypatch):
    """None for SQLite. Commands that the test runs find the URL in the environment.

    The database is empty, unless the test asks for it through `open_migrated`.
    """
    if getattr(request, "param", "sqlite") == "sqlite":
        yield None
        return
    is_migrated = "open_migrated" in request.fixturenames
    template = request.getfixturevalue("postgresql_template") if is_migrated else "template1"
    with new_database(request.getfixturevalue("postgresql_server"), template) as url:
        monkeypatch.setenv("COUGHSURE_DATABASE_URL", url)
        yield url


@pytest.fixture
def open_migrated(database_url, sqlite_template):
    """Opens the test's database in a data directory, and closes it after the test."""

    def open_in(data_dir):
        if not database_url:
            shutil.copytree(sqlite_template, data_dir, dirs_exist_ok=True)
        return opened.enter_context(closing(open_database(data_dir, database_url)))

    with ExitStack() as opened:
        yield open_in


@pytest.fixture
def database(tmp_path, open_migrated):
    return open_migrated(tmp_path / "data")


class OpenRoom:
    """Four nodes and no echo. It places the microphones itself, to check the layout's geometry."""

    LAYOUT = """
        version = 1
        width = 5
        depth = 4
        node = [
            { name = "south", x = 2, y = 0 },
            { name = "north", x = 3, y = 4 },
            { name = "west", x = 0, y = 1.5 },
            { name = "east", x = 5, y = 2.5 },
        ]
    """
    # Left and right, for someone in the room who looks at the node.
    MICROPHONES = (
        ((2.075, 0), (1.925, 0)),
        ((2.925, 4), (3.075, 4)),
        ((0, 1.425), (0, 1.575)),
        ((5, 2.575), (5, 2.425)),
    )
    NAMES = ("south", "north", "west", "east")

    def __init__(self, folder):
        self.layout_file = folder / "room.toml"
        self.layout_file.write_text(self.LAYOUT)

    def hear(self, duration_s, *sounds):
        """Each sound is (start in seconds, position, samples). Shape (nodes, samples, 2)."""
        length = round(duration_s * 16_000)
        heard = np.random.default_rng(0).normal(0, 1e-4, (4, 2, length))
        for start_s, position, samples in sounds:
            away = np.linalg.norm(np.subtract(self.MICROPHONES, position), axis=2)[..., None]
            size = len(samples) + 1000
            turns = np.fft.rfftfreq(size, 1 / 16_000) * away / 343
            sound = np.fft.irfft(np.fft.rfft(samples, size) * np.exp(-2j * np.pi * turns), size)
            part = heard[..., round(start_s * 16_000) :][..., :size]
            part += (0.2 * sound / away)[..., : part.shape[2]]
        return heard.swapaxes(1, 2).astype(np.float32)

    def save(self, recordings):
        paths = [self.layout_file.with_name(f"{name}.wav") for name in self.NAMES]
        for path, recording in zip(paths, recordings, strict=True):
            soundfile.write(path, recording, 16_000, "FLOAT")
        return list(map(str, paths))


@pytest.fixture
def room(tmp_path):
    return OpenRoom(tmp_path)


@pytest.fixture(scope="session")
def burst():
    return np.random.default_rng(1).normal(0, 0.3, 4800) * np.exp(-np.arange(4800) / 1200)
