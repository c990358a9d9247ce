"""Asking a designer about its files, and waiting for what it keeps."""

import json
import time

from app_support import PATIENCE_S


def keeping(app):
    return app.state_when(lambda _: True)["keeping"]


def settled(app):
    """Once the search has ended, and its design is on screen."""
    return app.state_when(lambda state: state["isCurrent"] and state["step"]["activity"] != "searching")


def kept(state_folder, is_reached):
    """Waits until this is true of the list of all that a restart would find."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            indexes = [json.loads(path.read_text()) for path in state_folder.rglob("work.json")]
        except FileNotFoundError:
            continue
        if is_reached(indexes):
            return indexes
        assert time.monotonic() < deadline, indexes
        time.sleep(0.05)
