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
import pytest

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


def test_the_first_token_reads_a_clip_that_survived_a_kill_and_sigterm_is_clean(tmp_path, capsys):
    def new_token(*arguments):
        main(list(arguments))
        return {"Authorization": f"Bearer {capsys.readouterr().out.strip()}"}

    data_dir, clip_id = tmp_path / "my data", str(uuid4())
    audio = encode_wav(synthesise("cough", np.random.default_rng(0)))
    with serving(data_dir) as (process, connection):
        _, command, where = (process.stdout.readline() for _ in range(3))
        assert where.endswith("/sign-in\n")
        admin = new_token(*shlex.split(command)[1:])
        connection.request("GET", "/v1/tokens", headers=admin)
        reply = connection.getresponse()
        assert reply.status == 200
        reply.read()
        holder = ["--role", "device", "--name", "w", "--data-dir", str(data_dir)]
        path = f"/v1/clips/{clip_id}?recorded_at=2026-03-01T08:00:00Z"
        connection.request("PUT", path, audio, new_token("token", "create", *holder))
        assert connection.getresponse().status == 201
    with serving(data_dir) as (process, connection):
        connection.request("GET", "/v1/wearers/w/predictions", headers=admin)
        items = json.load(connection.getresponse())["items"]
        assert [item["clip_id"] for item in items] == [clip_id]
        process.terminate()
        assert process.communicate(timeout=30)[1] == ""
        assert process.returncode == 0


@pytest.mark.slow
def test_busy_port_is_one_plain_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = subprocess.run(
            [*SERVE, tmp_path, "--port", port], capture_output=True, text=True, timeout=60
        )
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"coughsure: cannot listen on 127.0.0.1 port {port}: ")
