import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.datasets.loading import download
from coughsure.datasets.loading.download import DownloadError, download_esc50, fetch

ESC50 = {
    "ESC-50-abc/meta/esc50.csv": "filename,fold,category,src_file\n1-7-A-24.wav,1,coughing,7",
    "ESC-50-abc/audio/1-7-A-24.wav": "sound",
}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(404 if self.path.endswith("gone") else 200)
        self.send_header("Content-Length", len(self.server.body) + self.path.endswith("cut"))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = 0
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def offer(server, body):
    server.body = body
    return f"http://127.0.0.1:{server.server_port}/", hashlib.sha256(body).hexdigest()


def test_the_command_downloads_once(server, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    url, sha256 = offer(server, zipped(ESC50))
    (tmp_path / "esc").mkdir()
    command = ["data", "download", "--to", str(tmp_path / "esc"), "--url", url, "--sha256", sha256]
    assert main(command) == main(command) == 0
    assert server.requests == 1
    assert sorted(entry.name for entry in (tmp_path / "esc").iterdir()) == ["audio", "meta"]
    assert "Downloading" in capsys.readouterr().err


def test_a_logged_failure_is_one_plain_line(server, tmp_path, capsys):
    url, _ = offer(server, zipped(ESC50))
    assert main(["data", "download", "--to", str(tmp_path / "esc"), "--url", url]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("coughsure: wrong checksum")


def test_fetch_replaces_only_a_wrong_file(server, tmp_path):
    url, sha256 = offer(server, b"new")
    (tmp_path / "f").write_bytes(b"old")
    for _ in range(2):
        fetch(url, tmp_path / "f", sha256.upper())
    assert ((tmp_path / "f").read_bytes(), server.requests) == (b"new", 1)


@pytest.mark.parametrize(
    ("path", "cause"), [("", "wrong checksum"), ("gone", "Not Found"), ("cut", "cut off")]
)
def test_a_failed_fetch_changes_nothing(server, tmp_path, path, cause):
    url, _ = offer(server, b"new")
    (tmp_path / "f").write_bytes(b"old")
    with pytest.raises(DownloadError, match=cause):
        fetch(url + path, tmp_path / "f", "0" * 64)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"<html>", "cannot be unzipped"),
        (zipped({"../../../outside": "text"}), "does not hold"),
        (zipped({"large": "x" * 2_000}), "unpacks to over"),
    ],
    ids=["no zip", "climbing name", "too large"],
)
def test_a_wrong_archive_leaves_nothing(server, tmp_path, monkeypatch, body, cause):
    monkeypatch.setattr(download, "MAX_UNPACKED_BYTES", 1_000)
    with pytest.raises(DownloadError, match=cause):
        download_esc50(tmp_path / "esc", *offer(server, body))
    assert list(tmp_path.rglob("*")) == [tmp_path / "esc"]


def test_a_folder_in_use_is_left_alone(server, tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(DownloadError, match="not empty"):
        download_esc50(tmp_path, *offer(server, zipped(ESC50)))
    assert server.requests == 0
