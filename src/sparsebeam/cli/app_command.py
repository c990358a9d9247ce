"""`sparsebeam app`: the designer in the browser."""

import threading
import time
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from sparsebeam.app.server import serving
from sparsebeam.cli.console import say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="SPEC or DIR", nargs="?", type=Path, help="a specification to design, or a design to open"
    )
    parser.add_argument("--port", metavar="N", type=int, help="listen on this port (default: any free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: Namespace) -> int:
    with serving(args.path, args.port) as address, suppress(KeyboardInterrupt):
        say(address)
        say("Open this address in a browser. Ctrl-C ends the designer, and unsaved work comes back at its next start.")
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while True:
            time.sleep(60)
    return 0
