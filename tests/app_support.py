"""A designer started as a user starts it, and plain requests to it."""

import http.client
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from urllib.parse import parse_qs, urlencode, urlsplit

PATIENCE_S = 90
LINE = """# Kept by every edit.
goal = "fewest-elements"

[array]
shape = "line"
length = 6
max_spacing = 2   # not in the form

[beam]
angle = 0

[[mask]]
angle = [-90, -15]
max_db = -20      # the left side

[[mask]]
angle = [15, 90]
max_db = -20
"""
SITES = "x_wl\n" + "".join(f"{0.5 * place}\n" for place in range(14))
PATTERN = "theta_deg,gain_db\n" + "".join(f"{theta},{-3e-4 * theta**2:.4f}\n" for theta in range(0, 181, 5))


class Designer:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        parts = urlsplit(self.address)
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]

    def request(self, verb, path, body=None, headers=None, **query):
        """The status, the body and the headers."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            sent = {"X-Token": self.token} if headers is None else headers
            connection.request(verb, f"{path}?{urlencode(query)}", body, sent)
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def act(self, do, **arguments):
        return json.loads(self.request("POST", "/act", json.dumps({"do": do, **arguments}))[1])

    def upload(self, name, kind, content):
        return json.loads(self.request("PUT", "/upload", content, name=name, kind=kind)[1])

    def state_when(self, is_reached):
        serial, deadline = -1, time.monotonic() + PATIENCE_S
        while not is_reached(state := json.loads(self.request("GET", "/state", after=serial)[1])):
            assert time.monotonic() < deadline, state["step"]
            serial = state["serial"]
        return state

    def ended(self):
        return self.state_when(lambda state: state["step"]["activity"] != "searching")

    def proved(self):
        return self.state_when(lambda state: state["isCurrent"] and state["picture"]["complies"])


@contextmanager
def designer(*arguments, cwd=None, ending=signal.SIGTERM, **variables):
    """It must end quietly when it is asked to. Its unsaved work goes with it, unless a state folder is given."""
    command = [sys.executable, "-m", "sparsebeam", "app", *map(str, arguments), "--no-browser"]
    state = tempfile.TemporaryDirectory(prefix="designer-state-")
    options = {"cwd": cwd, "env": os.environ | {"SPARSEBEAM_STATE_DIR": state.name} | variables, "text": True}
    if ending not in (signal.SIGTERM, signal.SIGKILL):  # tests that run under nohup would hand on its deafness
        options["preexec_fn"] = lambda: signal.signal(ending, signal.SIG_DFL)
    with state, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        try:
            yield Designer(process)
            process.send_signal(ending)
            complaints = process.communicate(timeout=PATIENCE_S)[1]
            assert ending == signal.SIGKILL or (process.returncode, complaints) == (0, "")
        finally:
            process.kill()
