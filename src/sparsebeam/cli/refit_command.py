"""`sparsebeam refit`: new weights for a stored design, from its simulated or measured element patterns."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from sparsebeam.cli import common
from sparsebeam.cli.console import Status
from sparsebeam.formats.patterns import PATTERN_OPTIONS
from sparsebeam.formats.text import advising
from sparsebeam.studies.output import COMPLIANT, check_folder, load_design, save
from sparsebeam.studies.refit import patterns_for, refit


def add_arguments(parser: ArgumentParser) -> None:
    add_design(parser, "refit")
    parser.add_argument(
        "--patterns",
        metavar="FILE",
        nargs="+",
        required=True,
        help='a file for each row of elements.csv, or "port*.ffd" in quotes, '
        "or one file: with a block for each, or with a pattern that all share",
    )
    parser.add_argument(
        "--transmit-patterns",
        metavar="FILE",
        nargs="+",
        help="the same for the transmit side alone, which leaves --patterns to the receive side",
    )
    common.add_options(parser, "reading the patterns", PATTERN_OPTIONS)


def run(args: Namespace) -> int:
    design = load_design(args.design)
    folder = output_folder(args, "refit")
    with Status("re-fitting"), advising(common.flags(PATTERN_OPTIONS)):
        transmit, side = None, None
        if args.transmit_patterns:
            transmit, side = patterns_for(design, _element_table(args.transmit_patterns, args), "transmit"), "array"
        result = refit(design, patterns_for(design, _element_table(args.patterns, args), side), transmit)
        files = save(result, folder)
    return common.present(result, files, args.json)


def _element_table(names: list[str], args: Namespace) -> dict[str, Any]:
    table: dict[str, Any] = {"file": names[0]} if len(names) == 1 and "*" not in names[0] else {"files": names}
    table |= common.given_options(args, PATTERN_OPTIONS)
    if args.block is not None and args.block.isdecimal():
        table["block"] = int(args.block)
    return table


def add_design(parser: ArgumentParser, subfolder: str) -> None:
    parser.add_argument("design", metavar="DIR", type=Path, help="an output folder, or a design.json")
    common.add_output(parser, f"DIR/{subfolder}")


def output_folder(args: Namespace, subfolder: str) -> Path:
    """Where the new design goes, which is never over the one that it starts from."""
    source = args.design / COMPLIANT.design if args.design.is_dir() else args.design
    folder = args.out or source.parent / subfolder
    check_folder(folder, [source])
    return folder
