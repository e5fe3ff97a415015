import subprocess
import sys

import numpy as np

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

SERVING = """
import sys
from pathlib import Path
from uuid import uuid4

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.app import create_app

assert main(["predict", "cough.wav"]) == main(["detect", "cough.wav"]) == 0
database = open_database(Path("data"))
with database.write() as session:
    token = create_token(session, Role.DEVICE, "watch", ["wearer-01"])
reply = create_app(database, load_model()).test_client().put(
    f"/v1/clips/{uuid4()}?recorded_at=2026-03-01T08:00:00Z",
    data=Path("cough.wav").read_bytes(),
    headers={"Authorization": f"Bearer {token}"},
)
assert reply.status_code == 201, reply.text
print("loaded:", *{"librosa", "numba", "tslearn"} & set(sys.modules))
"""


def test_predict_detect_and_the_service_load_neither_librosa_nor_tslearn(tmp_path):
    (tmp_path / "cough.wav").write_bytes(encode_wav(synthesise("cough", np.random.default_rng(0))))
    output = subprocess.check_output([sys.executable, "-c", SERVING], cwd=tmp_path, text=True)
    assert output.splitlines()[-1] == "loaded:"
