import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

REPOSITORY = Path(__file__).parent.parent
DATA = (REPOSITORY / os.environ.get("COUGHSURE_DATA", "../shared/data")).resolve()

# Tests must never find a real deployment.
for variable in ("COUGHSURE_DATABASE_URL", "COUGHSURE_BROKER_URL"):
    os.environ.pop(variable, None)
for part in ("ISSUER", "CLIENT_ID", "CLIENT_SECRET"):
    os.environ.pop(f"COUGHSURE_OIDC_{part}", None)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")

# With every library loaded, each full search for garbage takes a good part of a second.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def require():
    """Skip a test whose data or server is missing. CI must have them all, so there it fails."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("COUGHSURE_REQUIRE_ALL") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def data(require):
    """The folder of real recordings."""
    require((DATA / "esc50").is_dir(), "needs the public recordings: set COUGHSURE_DATA")
    return DATA


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY
