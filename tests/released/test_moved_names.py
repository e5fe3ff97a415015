"""A released name that has left its module is still found there, and still works."""

import os
import pickle
import subprocess
import sys
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.released.moved_names import MOVED_NAMES

from .release import REPOSITORY

NAMES = [(module, *each) for module, homes in MOVED_NAMES.items() for each in homes.items()]


@pytest.mark.parametrize(("module", "name", "home"), NAMES)
def test_every_form_of_import_gives_the_object_in_its_new_home(module, name, home):
    thing = vars(import_module(f"coughsure.{home}"))[name]
    for wanted in name, "*":
        scope = {}
        exec(f"from coughsure.{module} import {wanted}", scope)
        assert scope[name] is thing
    assert pickle.loads(f"ccoughsure.{module}\n{name}\n.".encode()) is thing
    assert name not in vars(import_module(f"coughsure.{module}"))


def test_a_module_keeps_its_own_names_and_refuses_others():
    scope = {}
    exec("from coughsure.cp_service.store.summaries import *", scope)
    assert {"heard", "watches"} <= set(scope)
    with pytest.raises(ImportError, match="cannot import name 'unheard'"):
        exec("from coughsure.cp_service.store.summaries import unheard")


def test_the_zipapp_loads_a_moved_name_at_first_use_with_numpy_alone(tmp_path):
    build = ["make", "-C", REPOSITORY, "zipapp", f"ZIPAPP={tmp_path}/agent.pyz"]
    subprocess.run([*build, f"PYTHON={sys.executable}"], check=True)
    for folder in Path(np.__file__).parent.parent.glob("numpy*"):
        (tmp_path / folder.name).symlink_to(folder)
    program = (
        "import sys, numpy, coughsure.features.event_finding.gaps as gaps\n"
        "assert 'coughsure.cp_service.released.retired' not in sys.modules\n"
        "assert not list(gaps.find_events_around_gaps([numpy.zeros(16000, 'f4')]))"
    )
    env = {"PYTHONPATH": os.pathsep.join(["agent.pyz", "."])}
    subprocess.run([sys.executable, "-S", "-c", program], cwd=tmp_path, env=env, check=True)


def test_a_simulated_week_is_read_by_the_released_functions(shipped, tmp_path):
    from coughsure.cp_service.demo.week import STORIES, WEEK, add_week
    from coughsure.cp_service.reports.summary import summarise
    from coughsure.cp_service.reports.treatments import treatment_periods
    from coughsure.cp_service.store.database import open_database
    from coughsure.cp_service.store.summaries import heard
    from coughsure.cp_service.store.tables import Wearer
    from coughsure.cp_service.web.pages.wording import trend

    now, start = datetime(2026, 3, 10, 12, tzinfo=UTC), date(2026, 3, 7)
    with closing(open_database(tmp_path)) as database, database.write() as session:
        add_week(session, STORIES[0], shipped, now, np.random.default_rng(0))
        wearer = session.get(Wearer, STORIES[0].wearer_id)
        assert len(heard(session, wearer.id, now - WEEK, now, 0.1).starts) > 100
        assert not len(heard(session, wearer.id, now - 3 * WEEK, now - 2 * WEEK, 0.1).starts)
        before, after = treatment_periods(session, wearer, start)
        assert before.last < start <= after.first <= start + timedelta(days=7)
        days = summarise(session, wearer, since=now - WEEK, until=now, confidence=0.9).days
        assert trend(days[:1]) == "Too little to compare"


def test_a_set_is_put_into_words():
    from coughsure.cp_service.web.pages.wording import verdict

    assert verdict(["cough", "other"]) == "Could be a cough or another sound"


def test_clips_recalibrate_a_model_in_one_call(shipped, tmp_path):
    from coughsure.cp_service.model.recalibration import recalibrate_on_clips
    from coughsure.datasets.manifest import load_manifest
    from coughsure.datasets.synthetic import write_manifest

    clips = load_manifest(write_manifest(tmp_path, np.random.default_rng(0), count=20))
    assert recalibrate_on_clips(shipped, clips).model_id != shipped.model_id
