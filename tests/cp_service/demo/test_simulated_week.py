import signal
import subprocess
import sys
from contextlib import closing
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.demo.stories import STORIES
from coughsure.cp_service.demo.week import WEEK, add_weeks
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.changes.comparison import around, compare, trend
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import EventFeatures, MarkKind, Wearer
from coughsure.cp_service.store.views.exports import each_kept_wav
from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.syncing.client import Client, ServerError

COUGHSURE = Path(sys.executable).with_name("coughsure")
NOW = datetime(2026, 3, 30, 12, 20, tzinfo=UTC)


@pytest.mark.slow
def test_the_printed_link_reads_the_simulated_stories_until_ctrl_c(tmp_path):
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
    assert summaries[3]["days"][-1]["monitored_hours"] == 0
    for summary in summaries:
        assert summary["simulated"]
        assert 70 < summary["total"]["monitored_hours"] < 165
        assert summary["total"]["coughs"]["possible"] > 100
    with closing(open_database(tmp_path / "dashboard")) as database, database.read() as session:
        assert len(list(each_kept_wav(session, "simulated-01"))) == 6
        assert session.query(EventFeatures).where(EventFeatures.spectrogram.is_not(None)).count()
    with pytest.raises(ServerError, match="no answer"):
        clinician.call("GET", "/healthz", {})


def test_the_stories_show_each_answer_and_a_rise(database):
    model, responses = load_model().events, {}
    with database.write() as session:
        for story, rng in zip(STORIES, np.random.default_rng(0).spawn(len(STORIES)), strict=True):
            add_weeks(session, story, model, NOW, rng)
            wearer = session.get(Wearer, story.wearer_id)
            for mark in diary.marks(session, wearer.id):
                if mark.kind is MarkKind.TREATMENT:
                    before, after = around(mark.day, NOW.date())
                    found = compare(session, wearer, before=before, after=after, confidence=0.9)
                    responses[wearer.id[-2:]] = found.response
        assert responses == {"01": "shown", "03": "ruled out", "05": "open"}
        assert trend(session, session.get(Wearer, "simulated-02"), NOW.date(), 0.9).change.low > 0.3
        first, *_, last = diary.severities(session, "simulated-01", date.min, date.max).values()
        assert first > last


def test_a_second_run_replaces_the_week_but_never_a_real_wearer(tmp_path):
    model, totals = load_model().events, []
    with closing(open_database(tmp_path)) as database:
        for _ in range(2):
            with database.write() as session:
                add_weeks(session, STORIES[0], model, NOW, np.random.default_rng(0), weeks=1)
                wearer = session.get(Wearer, STORIES[0].wearer_id)
                summary = summarise(session, wearer, since=NOW - WEEK, until=NOW, confidence=0.9)
            totals.append(summary.total.coughs)
        assert totals[0] == totals[1]
        assert summary.days[1].cough_rate[1] > 2 * summary.days[-2].cough_rate[1]
        with database.write() as session:
            session.add(Wearer(id=STORIES[1].wearer_id))
            with pytest.raises(CoughsureError, match="not simulated"):
                add_weeks(session, STORIES[1], model, NOW, np.random.default_rng(0), weeks=1)
