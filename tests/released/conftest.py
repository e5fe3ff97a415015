import json
import shutil
from contextlib import closing
from functools import cache

import pytest

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.web.app import create_app

from ..cp_service.conftest import postgresql_server, postgresql_url  # noqa: F401
from .release import FIXTURES, RELEASES, run_python, unpack


@pytest.fixture(params=RELEASES)
def release(request):
    """A test of what came later parametrises this with `since`."""
    return request.param


@pytest.fixture(scope="session")
def code_of(require, tmp_path_factory):
    @cache
    def unpacked(release):
        folder = tmp_path_factory.mktemp(release)
        require(unpack(release, folder), f"needs git, and commit {release} in the history")
        where = run_python(folder, "-c", "import coughsure.watch_agent as a; print(a.__file__)")
        assert where.decode().startswith(str(folder))
        return folder

    return unpacked


@pytest.fixture
def released_code(code_of, release):
    return code_of(release)


@pytest.fixture
def stored(release, tmp_path):
    """A copy of the files that the release wrote."""
    shutil.unpack_archive(FIXTURES / release / "stored.zip", tmp_path / "stored")
    return tmp_path / "stored"


@pytest.fixture(scope="session")
def shipped():
    """Today's shipped model."""
    return load_model()


@pytest.fixture
def tokens(stored):
    return json.loads((stored / "tokens.json").read_text())


@pytest.fixture
def app(stored):
    """Today's service, on the release's database and model file."""
    with closing(open_database(stored / "data")) as database:
        yield create_app(database, load_model(stored / "model.npz"))
