import json
import re
import shlex
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from uuid import uuid4

import numpy as np

from coughsure.cp_service.cli.main import main
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

SERVE = [Path(sys.executable).with_name("coughsure"), "serve", "--data-dir"]


@contextmanager
def serving(data_dir):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*SERVE, data_dir, "--port", "0"], **pipes) as process:
        try:
            banner = re.fullmatch(r"Serving on http://(127.0.0.1:\d+)\n", process.stdout.readline())
            assert banner, process.stderr.read()
            with closing(HTTPConnection(banner[1], timeout=60)) as connection:
                yield process, connection
        finally:
            process.kill()


def test_acknowledged_clip_survives_a_kill_and_sigterm_is_clean(tmp_path, capsys):
    def new_token(role):
        main(["token", "create", "--role", role, "--name", "w", "--data-dir", str(tmp_path)])
        return {"Authorization": f"Bearer {capsys.readouterr().out.strip()}"}

    clip_id = str(uuid4())
    audio = encode_wav(synthesise("cough", np.random.default_rng(0)))
    with serving(tmp_path) as (_, connection):
        path = f"/v1/clips/{clip_id}?recorded_at=2026-03-01T08:00:00Z"
        connection.request("PUT", path, audio, new_token("device"))
        assert connection.getresponse().status == 201
    with serving(tmp_path) as (process, connection):
        connection.request("GET", "/v1/wearers/w/predictions", headers=new_token("admin"))
        items = json.load(connection.getresponse())["items"]
        assert [item["clip_id"] for item in items] == [clip_id]
        process.terminate()
        assert process.communicate(timeout=30)[1] == ""
        assert process.returncode == 0


def test_first_start_gives_a_command_that_makes_a_token(tmp_path, capsys):
    with serving(tmp_path / "my data") as (process, connection):
        _, command, where = (process.stdout.readline() for _ in range(3))
        assert where.endswith("/sign-in\n")
        main(shlex.split(command)[1:])
        headers = {"Authorization": f"Bearer {capsys.readouterr().out.strip()}"}
        connection.request("GET", "/v1/tokens", headers=headers)
        assert connection.getresponse().status == 200


def test_busy_port_is_one_plain_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = subprocess.run(
            [*SERVE, tmp_path, "--port", port], capture_output=True, text=True, timeout=60
        )
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"coughsure: cannot listen on 127.0.0.1 port {port}: ")
