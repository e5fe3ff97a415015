"""Three engines behind the W3C's WebDriver protocol, as Playwright drives only its own builds.

Each hears a recording through a private PulseAudio, so its real microphone code is what runs.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection

from ..chromium import UNSEEN

PROGRAMS = {
    "chromium": ["chromium", "chromedriver"],
    "firefox": ["firefox-esr", "geckodriver"],
    "webkit": ["WebKitWebDriver", "xvfb-run"],
}
SOUND = ["pulseaudio", "paplay"]
PATIENCE_S = 90


class DriverError(Exception):
    """The browser refused a command, perhaps as its page is not there yet."""


def until(attempt, describe=str):
    """The first true result of `attempt`."""
    deadline, last = time.monotonic() + PATIENCE_S, None
    while time.monotonic() < deadline:
        try:
            if last := attempt():
                return last
        except (DriverError, ConnectionError) as error:
            last = error
        time.sleep(0.1)
    raise AssertionError(f"still {last!r}: {describe()}")


class Browser:
    def __init__(self, port, capabilities, env):
        self.taps, self._port, self._env, self._path = 0, port, env, ""
        until(lambda: self._call("GET", "/status"))
        reply = self._call("POST", "/session", {"capabilities": {"alwaysMatch": capabilities}})
        self._path = f"/session/{reply['sessionId']}"

    def open(self, url):
        self._call("POST", "/url", {"url": url})

    def run(self, script, *arguments):
        return self._call("POST", "/execute/sync", {"script": script, "args": arguments})

    def wait(self, script, *arguments):
        return until(lambda: self.run(script, *arguments), self.text)

    def text(self):
        return self.run("return document.body.innerText")

    def tap(self, selector):
        visible = "const it = document.querySelector(arguments[0]); return it?.offsetWidth && it"
        (element,) = self.wait(visible, selector).values()
        self.run("document.querySelector(arguments[0]).scrollIntoView({block: 'center'})", selector)
        self._call("POST", f"/element/{element}/click", {})
        self.taps += 1

    def hearing(self, wav):
        return running(["paplay", wav], self._env)

    def close(self):
        self._call("DELETE", "")

    def _call(self, method, path, body=None):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE_S)
        try:
            text = None if body is None else json.dumps(body)
            connection.request(
                method, self._path + path, text, {"Content-Type": "application/json"}
            )
            reply = connection.getresponse()
            value = json.load(reply)["value"]
        finally:
            connection.close()
        if reply.status != 200:
            raise DriverError(value)
        return value


@contextmanager
def running(command, env):
    with subprocess.Popen(command, env=env, start_new_session=True) as process:
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)


@contextmanager
def launched(engine, home):
    sound = home / "sound"
    env = {"PATH": os.environ["PATH"], "HOME": str(home), "PULSE_SERVER": f"unix:{sound}"}
    env |= {"XDG_RUNTIME_DIR": str(home), "TMPDIR": str(home), "NO_AT_BRIDGE": "1"}
    with ExitStack() as stack:
        stack.enter_context(running(_sound_server(sound), env))
        until(sound.exists)
        # A proxy that is bound but never listens, so that only loopback can be reached.
        dead_end = stack.enter_context(socket.socket())
        dead_end.bind(("127.0.0.1", 0))
        proxy = f"127.0.0.1:{dead_end.getsockname()[1]}"
        port = _free_port()
        command, capabilities = _DRIVERS[engine](proxy)
        stack.enter_context(running([*command, f"--port={port}"], env))
        browser = Browser(port, capabilities, env)
        stack.callback(browser.close)
        yield browser


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _sound_server(path):
    modules = [
        "module-null-sink sink_name=room rate=44100 norewinds=1",
        "module-remap-source master=room.monitor source_name=microphone",
        f"module-native-protocol-unix auth-anonymous=1 socket={path}",
    ]
    options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--log-level=error"]
    return ["pulseaudio", *options, *(f"--load={module}" for module in modules)]


def _chromium(proxy):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--disable-background-networking"]
    flags += ["--use-fake-ui-for-media-stream", f"--proxy-server={proxy}"]
    flags += [f"--disable-features={','.join(UNSEEN)}"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    options = {"binary": shutil.which("chromium"), "args": flags}
    return ["chromedriver"], {"goog:chromeOptions": options}


def _firefox(proxy):
    preferences = {
        "media.navigator.permission.disabled": True,
        "network.dns.disabled": True,
        "network.proxy.allow_bypass": False,
        "network.proxy.failover_direct": False,
        "network.trr.mode": 5,
    }
    options = {"binary": shutil.which("firefox-esr"), "args": ["-headless"], "prefs": preferences}
    manual = {"proxyType": "manual", "httpProxy": proxy, "sslProxy": proxy}
    command = ["geckodriver", f"--websocket-port={_free_port()}"]
    return command, {"moz:firefoxOptions": options, "proxy": manual}


def _webkit(proxy):
    manual = {"proxyType": "manual", "httpProxy": proxy, "sslProxy": proxy}
    return ["xvfb-run", "-a", "WebKitWebDriver"], {"proxy": manual | {"noProxy": ["127.0.0.1"]}}


_DRIVERS = {"chromium": _chromium, "firefox": _firefox, "webkit": _webkit}
