"""Serves the recorder on loopback, already paired, until the user stops it."""

import sys
import threading
import webbrowser
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from coughsure.cp_service.demo import programs
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Role

_WEARER = "you"


def run_recorder(port: int) -> None:
    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="coughsure-demo-") as temporary:
        data_dir = Path(temporary)
        with closing(open_database(data_dir)) as database, database.write() as session:
            device = create_token(session, Role.DEVICE, "demo-browser", [_WEARER])
            clinician = create_token(session, Role.CLINICIAN, "demo-clinician", [_WEARER])
        with programs.serving(data_dir, "--port", str(port)) as url:
            link = f"{url}/join#token={device}&wearer_id={_WEARER}"
            print(f"Open the recorder, and cough:  {link}")
            print(f"See what a clinician would:    {url}/sign-in#{clinician}")
            print(
                "Nothing leaves this computer. Ctrl-C stops, and deletes the results.", flush=True
            )
            if sys.stdout.isatty():
                webbrowser.open(link)
            threading.Event().wait()
