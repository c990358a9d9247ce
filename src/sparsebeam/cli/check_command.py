"""`sparsebeam check`: the verifier on anyone's layout."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from sparsebeam.cli import common
from sparsebeam.cli.console import Status
from sparsebeam.formats.layouts import TABLE_OPTIONS, read_table
from sparsebeam.formats.spec_file import FREQUENCY_ADVICE, load_spec
from sparsebeam.formats.text import advising, naming
from sparsebeam.model.errors import InputError
from sparsebeam.model.layout import Layout, steering
from sparsebeam.model.spec import Spec
from sparsebeam.studies.output import COMPLIANT, check_folder, save
from sparsebeam.workflow.design import check


def add_arguments(parser: ArgumentParser) -> None:
    common.add_spec(parser)
    parser.add_argument("elements", metavar="ELEMENTS", type=Path, help="a table of positions, with or without weights")
    common.add_output(parser, "write nothing")
    common.add_options(parser, "reading ELEMENTS, where the file leaves it open", TABLE_OPTIONS)


def run(args: Namespace) -> int:
    spec = load_spec(args.spec)
    layout = _read_layout(spec, args)
    if args.out is not None:
        check_folder(args.out, [args.elements, *common.spec_inputs(args.spec)])
    with Status("verifying"):
        with naming(args.elements):
            result = check(spec, layout)
        files = [] if args.out is None else save(result, args.out)
    return common.present(result, files, args.json)


def _read_layout(spec: Spec, args: Namespace) -> Layout:
    """Without weights, a changed array keeps the given ones, and any other is fed evenly and steered to the beam."""
    own_table = args.elements / COMPLIANT.table if args.elements.is_dir() else args.elements.with_name(COMPLIANT.table)
    if (args.elements.is_dir() or args.elements.name == COMPLIANT.design) and own_table.exists():
        raise InputError(f"{args.elements} is not a table of elements; name {own_table}")
    with advising(common.flags(TABLE_OPTIONS) | FREQUENCY_ADVICE):
        table = read_table(args.elements, wavelength_m=spec.wavelength_m, **common.given_options(args, TABLE_OPTIONS))
    positions, weights = table.positions_wl, table.weights
    if weights is None and spec.modifies and spec.given and len(spec.given) == len(positions):
        weights = spec.given.weights
    with naming(args.elements):
        return Layout(positions, steering(positions, spec.aim) if weights is None else weights)
