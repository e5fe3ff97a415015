import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.cli import main
from coughsure.watch_agent.spooling.spool import Spool

RATE = 8000
AUDIO = np.random.default_rng(0).uniform(-0.5, 0.5, 10 * RATE)
# Its clock starts at 100 s. The jolts are 2 s and 12 s in, and the second is past the audio's end.
MOTION = "time_s,x,y,z\n" + "".join(
    f"{100 + i / 10},0,0,{16 if i in (20, 120) else 9.8}\n" for i in range(151)
)
RUN = ["run", "--motion", "motion.csv", "--audio", "audio.wav", "--spool", "spool"]
RUN += ["--threshold", "4"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motion.csv").write_text(MOTION)
    (tmp_path / "audio.wav").write_bytes(encode_wav(AUDIO, RATE))


def test_run_sends_exactly_the_triggered_window(server, monkeypatch, capsys):
    monkeypatch.setenv("COUGHSURE_TOKEN", "secret")
    assert main([*RUN, "--server", server.url, "--start", "2025-03-01T09:00:00+01:00"]) == 0
    (upload,) = (request for request in server.requests if request["recorded_at"])
    assert upload["body"] == encode_wav(AUDIO[2 * RATE : 7 * RATE], RATE)
    assert upload["recorded_at"] == "2025-03-01T09:00:02+01:00"
    assert "the audio ended" in capsys.readouterr().err


def test_clips_recorded_offline_are_synced_later(server, tmp_path):
    (tmp_path / "token").write_text("secret\n")
    assert main(RUN) == 0
    assert main(["sync", "--spool", "spool", "--server", server.url, "--token-file", "token"]) == 0
    assert {upload["authorization"] for upload in server.requests} == {"Bearer secret"}


@pytest.mark.parametrize(
    ("token", "url", "cause"),
    [
        ("", "{}", "no device token"),
        ("top\nsecret", "{}", "one word"),
        ("secret", "nonsense", "must be an address"),
        ("secret", "{}:port", "must be an address"),
    ],
)
def test_bad_settings_fail_in_one_line(server, monkeypatch, capsys, token, url, cause):
    monkeypatch.setenv("COUGHSURE_TOKEN", token)
    assert main([*RUN, "--server", url.format(server.url)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert "secret" not in line


def test_a_bad_motion_file_is_named_and_does_not_stop_the_rest(tmp_path, capsys):
    (tmp_path / "bad").write_text("time_s,x,y,z\n")
    assert main(["triggers", "bad", "motion.csv", "--json", "--threshold", "4"]) == 1
    bad, good = map(json.loads, capsys.readouterr().out.splitlines())
    assert "bad" in bad["error"]
    assert good == {"file": "motion.csv", "duration_s": 15, "triggers": [2, 12]}


def status(capsys):
    capsys.readouterr()
    assert main(["status", "--spool", "spool", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_pause_outlasts_the_agent_until_it_is_resumed(capsys):
    Spool(Path("spool"))
    assert main(["pause", "--spool", "spool"]) == main(RUN) == 0
    assert status(capsys).items() >= {"state": "paused", "clips_waiting": 0}.items()
    assert main(["resume", "--spool", "spool"]) == main(RUN) == 0
    assert status(capsys).items() >= {"state": "stopped", "clips_waiting": 1}.items()


def test_pausing_a_mistyped_spool_fails():
    assert main(["pause", "--spool", "."]) == 1


def test_a_paired_token_goes_to_no_other_server(server, capsys):
    server.replies = [(201, {"token": "secret", "wearer_id": "wearer-01"})]
    assert main(["pair", "CODE", "--server", server.url, "--spool", "spool"]) == 0
    assert main([*RUN, "--server", f"{server.url}/other"]) == 1
    assert "no device token" in capsys.readouterr().err
    assert main(RUN) == 0
    assert server.requests[-1]["authorization"] == "Bearer secret"


def test_pairing_again_does_not_hand_one_wearers_clips_to_another(server, capsys):
    main(RUN)
    server.replies = [(201, {"token": "secret", "wearer_id": "wearer-01"})]
    pair = ["pair", "CODE", "--server", server.url, "--spool", "spool"]
    assert [main(pair), main(pair)] == [0, 1]
    assert "wearer-01 still has unsent data" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_flag_wins_over_the_config_file(capsys, encoding):
    Path("c.toml").write_text("version = 1\r\nthreshold = 4\r\n", encoding)
    for flags in [], ["--threshold", "9"]:
        main(["triggers", "motion.csv", "--json", "--config", "c.toml", *flags])
    lines = capsys.readouterr().out.splitlines()
    assert [json.loads(line)["triggers"] for line in lines] == [[2, 12], []]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("budgets = 5", "unknown setting budgets"),
        ("budget_s = nan", "budget_s must be a number"),
        ("budget_s = 2", "less than one 5 s clip"),
        ("server = true", "text or a number"),
        ("version = 2", "only version = 1"),
        ("server = clinic", "line 1"),
    ],
)
def test_a_bad_config_file_fails_in_one_line(capsys, text, cause):
    Path("c.toml").write_text(text)
    assert main([*RUN, "--config", "c.toml"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_live_agent_syncs_as_it_runs_and_stops_cleanly(server, agent, capsys):
    main(RUN)
    live = agent(*RUN, "--motion", "stdin", "--server", server.url)
    while status(capsys)["last_sync"] is None:
        assert live.poll() is None
        time.sleep(0.05)
    assert status(capsys).items() >= {"state": "monitoring", "clips_waiting": 0}.items()
    assert main(RUN) == 1
    assert "already recording" in capsys.readouterr().err
    live.terminate()
    assert live.wait(30) == 0


def test_the_reference_hand_raise_triggers_once(data, capsys):
    main(["triggers", str(data / "motion-exports/raise-clean.csv"), "--json"])
    (time_s,) = json.loads(capsys.readouterr().out)["triggers"]
    assert 4.0 <= time_s <= 4.5


def test_the_zipapp_runs_with_numpy_alone(repository, tmp_path):
    build = ["make", "-C", repository, "zipapp", f"ZIPAPP={tmp_path}/agent.pyz"]
    subprocess.run([*build, f"PYTHON={sys.executable}"], check=True)
    (tmp_path / "site").mkdir()
    for folder in Path(np.__file__).parent.parent.glob("numpy*"):
        (tmp_path / "site" / folder.name).symlink_to(folder)
    command = [sys.executable, "-S", "agent.pyz"]  # -S: without the installed packages
    assert subprocess.run([*command, *RUN], env={"PYTHONPATH": "site", "HOME": "."}).returncode == 0
    assert subprocess.run([*command, "pause"], env={"PYTHONPATH": "site", "HOME": "."}).returncode
    assert len(list(tmp_path.glob("spool/pending/*.wav"))) == 1
    Path("burst.wav").write_bytes(encode_wav(np.pad(AUDIO[:2400], RATE), RATE))
    listen = ["run", "--mode", "listen", "--audio", "burst.wav", "--spool", "spool"]
    subprocess.run([*command, *listen], env={"PYTHONPATH": "site", "HOME": "."}, check=True)
    assert len(list(tmp_path.glob("spool/pending/*.events"))) == 1
