"""The `sparsebeam` command: picks a subcommand, and turns whatever stops it into one line and an exit status."""

import argparse
import io
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from sparsebeam.cli.console import say, say_json, warn
from sparsebeam.cli.stopping import stopping_as_ctrl_c
from sparsebeam.model.basics.errors import InputError, explained, suggest
from sparsebeam.model.basics.threads import ONE_THREAD
from sparsebeam.model.basics.version import VERSION

# Each is the module cli/<name>_command.py, with `add_arguments(parser)` and `run(args) -> int`.
COMMANDS = {
    "design": "find a design for a specification",
    "app": "open the designer in the browser",
    "check": "prove whether a layout meets a specification",
    "sweep": "design for several values of some keys, and draw the trade-off",
    "export": "write a design for a simulator",
    "refit": "fit a layout's weights to its embedded element patterns",
    "nec": "take a dipole design through NEC and back",
    "example": "write a commented specification to start from",
    "schema": "give editors the JSON Schema of a specification",
}
WRONG_INPUT, INTERNAL_ERROR, INTERRUPTED = 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    arguments = list(sys.argv[1:] if argv is None else argv)
    _set_up_process()
    try:
        # Warnings are numerical noise, of no use to a user.
        with stopping_as_ctrl_c(), warnings.catch_warnings(record=not sys.flags.dev_mode):
            return _dispatch(arguments, started)
    except InputError as error:
        status, message = WRONG_INPUT, str(error)
    except KeyboardInterrupt:
        status, message = INTERRUPTED, "interrupted"
    except Exception as error:
        if sys.flags.dev_mode and not isinstance(error, MemoryError):
            raise
        status, message = INTERNAL_ERROR, explained(error)
    message = " ".join(message.splitlines())
    warn(f"sparsebeam: {message}")
    if "--json" in arguments:
        say_json({"complies": False, "elements": None, "margin_db": None, "error": message})
    return status


def _set_up_process() -> None:
    # Before NumPy loads. Work is spread over processes, which threads of their own would only slow.
    if not ONE_THREAD.keys() & os.environ.keys():
        os.environ.update(ONE_THREAD)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _dispatch(arguments: list[str], started: float) -> int:
    parser = _Parser(
        prog="sparsebeam",
        description="Antenna arrays with the least hardware, proved against their pattern mask.",
        epilog="Start with `sparsebeam example flat-top`, then `sparsebeam design flat-top.toml`. "
        "Exit status: 0 the design complies; 1 it does not; 2 the input is wrong.",
    )
    parser.add_argument("--version", action="version", version=f"sparsebeam {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = arguments[0] if arguments else "--help"
    if chosen not in COMMANDS and not chosen.startswith("-"):
        raise InputError(f"{chosen!r} is not a command; {suggest(chosen, COMMANDS)}")
    for name, purpose in COMMANDS.items():
        description = purpose[0].upper() + purpose[1:] + "."
        subparser = subparsers.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if name == chosen:  # the others stay unloaded, for a quick start
            command = import_module(f"sparsebeam.cli.{name}_command")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run, started=started)
    try:
        args = parser.parse_args(arguments or ["--help"])
    except SystemExit:  # after --help or --version
        say(end="")
        return 0 if arguments else WRONG_INPUT
    return args.run(args)
