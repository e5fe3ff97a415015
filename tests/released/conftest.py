import json
import shutil
from contextlib import closing

import pytest

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.web.app import create_app

from ..cp_service.conftest import postgresql_server, postgresql_url  # noqa: F401
from . import release


@pytest.fixture(scope="session")
def released_code(require, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    require(release.unpack(folder), f"needs git, and commit {release.COMMIT} in the history")
    where = release.run_python(folder, "-c", "import coughsure.watch_agent as a; print(a.__file__)")
    assert where.decode().startswith(str(folder))
    return folder


@pytest.fixture
def stored(tmp_path):
    """A copy of the files that the release wrote."""
    shutil.unpack_archive(release.FIXTURES / "stored.zip", tmp_path / "stored")
    return tmp_path / "stored"


@pytest.fixture
def tokens(stored):
    return json.loads((stored / "tokens.json").read_text())


@pytest.fixture
def app(stored):
    """Today's service, on the release's database and model file."""
    with closing(open_database(stored / "data")) as database:
        yield create_app(database, load_model(stored / "model.npz"))
