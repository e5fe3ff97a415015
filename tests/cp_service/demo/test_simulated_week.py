import signal
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.demo.week import STORIES, WEEK, add_week
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.summary import summarise
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.store.exports import each_kept_wav
from coughsure.cp_service.store.tables import EventFeatures, Wearer
from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.client import Client, ServerError

COUGHSURE = Path(sys.executable).with_name("coughsure")
NOW = datetime(2026, 3, 30, 12, 20, tzinfo=UTC)


def test_the_printed_link_reads_a_simulated_week_until_ctrl_c(tmp_path):
    command = [COUGHSURE, "demo", "--dashboard", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            link = next(line for line in demo.stdout if "/sign-in#" in line).split()[-1]
            clinician = Client(*link.split("/sign-in#"))
            summaries = [
                clinician.call("GET", f"/v1/wearers/{story.wearer_id}/summary", {})
                for story in STORIES
            ]
            demo.send_signal(signal.SIGINT)
            assert demo.wait(20) == 0
        finally:
            demo.terminate()
    for summary in summaries:
        assert summary["simulated"]
        assert 100 < summary["total"]["monitored_hours"] < 165
        assert summary["total"]["coughs"]["possible"] > 100
    with closing(open_database(tmp_path / "dashboard")) as database, database.read() as session:
        assert len(list(each_kept_wav(session, "simulated-01"))) == 6
        assert session.query(EventFeatures).where(EventFeatures.spectrogram.is_not(None)).count()
    with pytest.raises(ServerError, match="no answer"):
        clinician.call("GET", "/healthz", {})


def test_a_second_run_replaces_the_week_but_never_a_real_wearer(tmp_path):
    model, totals = load_model().events, []
    with closing(open_database(tmp_path)) as database:
        for _ in range(2):
            with database.write() as session:
                add_week(session, STORIES[0], model, NOW, np.random.default_rng(0))
                wearer = session.get(Wearer, STORIES[0].wearer_id)
                summary = summarise(session, wearer, since=NOW - WEEK, until=NOW, confidence=0.9)
            totals.append(summary.total.coughs)
        assert totals[0] == totals[1]
        assert summary.days[1].cough_rate[1] > 2 * summary.days[-2].cough_rate[1]
        with database.write() as session:
            session.add(Wearer(id=STORIES[1].wearer_id))
            with pytest.raises(CoughsureError, match="not simulated"):
                add_week(session, STORIES[1], model, NOW, np.random.default_rng(0))
