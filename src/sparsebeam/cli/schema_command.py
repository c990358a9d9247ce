"""`sparsebeam schema`: the JSON Schema of a specification, for editors."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from sparsebeam.cli.console import say
from sparsebeam.formats.schema import json_schema
from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.basics.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", type=Path, help="where to write it (default: standard output)")


def run(args: Namespace) -> int:
    text = json.dumps(json_schema(), indent=1)
    if args.out is None:
        say(text)
        return 0
    if args.out.suffix.lower() != ".json":  # so that a slip cannot replace a specification
        raise InputError(f"--out {args.out} is not a JSON file; name one, such as sparsebeam.schema.json")
    write_atomic(args.out, text + "\n")
    say(f"Wrote {args.out}. An editor finds it from a specification's first line: #:schema {args.out.as_posix()}")
    return 0
