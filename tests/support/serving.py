"""The real command line and a real server, each in its own process."""

import json
import re
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import httpx
from websockets.sync.client import connect

COMMAND = [sys.executable, "-m", "fusebci.service"]


def fusebci(*arguments, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def unique(name):
    """A stream name that no parallel test has."""
    return f"{name}-{uuid.uuid4().hex[:8]}"


def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Served:
    def __init__(self, url, process=None, log=None, **options):
        self.url, self.process, self._log = url, process, log
        self.http = httpx.Client(base_url=url, timeout=60, trust_env=False, **options)

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    def get(self, path):
        return self._checked(self.http.get(path))

    def post(self, path, **body):
        return self._checked(self.http.post(path, json=body))

    def websocket(self, query="", path="/v1/stream", **options):
        return connect(f"ws{self.url[4:]}{path}?{query}", proxy=None, **{"max_queue": None} | options)

    def wait_for(self, state):
        until(lambda: self.get("/healthz")["source"] == state)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(30)

    @staticmethod
    def _checked(response):
        assert response.is_success, response.text
        return response.json()


def receive(socket, count=1, types=("prediction", "rejected"), timeout=60):
    """The next `count` messages of those types."""
    messages, deadline = [], time.monotonic() + timeout
    while len(messages) < count:
        message = json.loads(socket.recv(deadline - time.monotonic()))
        if message["type"] in types:
            messages.append(message)
    return messages


@contextmanager
def serving(*flags, before=(), **http):
    """`fusebci serve` on a free port, unless the flags name one. It must not log a traceback."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        command = [*before, *COMMAND, "serve", "--port", "0", "--lsl-out", "none", *flags]
        with log.open("wb") as file, running(command, stderr=file, cwd=folder) as process:

            def address():
                text = log.read_text(encoding="utf-8")
                assert process.poll() is None, text
                return re.search(r"Serving on (https?://[\w.:]+)", text)

            served = Served(until(address)[1], process, log, **http)
            with served.http:
                yield served
        assert "Traceback" not in served.log, served.log
