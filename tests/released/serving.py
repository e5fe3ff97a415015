"""An app on a free loopback port, under either code."""

import threading
from contextlib import contextmanager

from waitress import wasyncore

from coughsure.cp_service.web.server import listen, new_server


@contextmanager
def serving(app):
    server = new_server(app, listen("127.0.0.1", 0))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.effective_port}"
    finally:
        server.task_dispatcher.shutdown()
        with server.trigger.lock:  # Or the server could close the trigger before it is pulled.
            server.trigger.thunks.append(lambda: wasyncore.close_all(server._map))
            server.trigger.pull_trigger()
        thread.join()
