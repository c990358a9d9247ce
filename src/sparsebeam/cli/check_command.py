"""`sparsebeam check`: the verifier on anyone's layout."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from sparsebeam.cli import common
from sparsebeam.cli.console import Status
from sparsebeam.formats.array_files import FREQUENCY_ADVICE
from sparsebeam.formats.layouts import TABLE_OPTIONS, read_table
from sparsebeam.formats.layouts.taps import filters_beside
from sparsebeam.formats.spec_file import load_spec
from sparsebeam.formats.text import advising
from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.spec import Spec
from sparsebeam.studies.output import COMPLIANT, check_folder, save
from sparsebeam.studies.table_check import as_built
from sparsebeam.workflow.design import check
from sparsebeam.workflow.screening.premises import check_premises


def add_arguments(parser: ArgumentParser) -> None:
    common.add_spec(parser)
    parser.add_argument("elements", metavar="ELEMENTS", type=Path, help="a table of positions, with or without weights")
    common.add_output(parser, "write nothing")
    common.add_options(parser, "reading ELEMENTS, where the file leaves it open", TABLE_OPTIONS)


def run(args: Namespace) -> int:
    spec, layout = _read_elements(load_spec(args.spec), args)
    with naming(args.spec):  # or the layout's file would take the blame
        check_premises(spec)
    if args.out is not None:
        check_folder(args.out, [args.elements, filters_beside(args.elements), *common.spec_inputs(args.spec)])
    with Status("verifying"):
        with naming(args.elements):
            result = check(spec, layout)
        files = [] if args.out is None else save(result, args.out)
    return common.present(result, files, args.json)


def _read_elements(spec: Spec, args: Namespace) -> tuple[Spec, Layout]:
    if (own_table := args.elements / COMPLIANT.table).exists():
        raise InputError(f"{args.elements} is not a table of elements; name {own_table}")
    options = common.given_options(args, TABLE_OPTIONS)
    with advising(common.flags(TABLE_OPTIONS) | FREQUENCY_ADVICE):
        table = read_table(args.elements, wavelength_m=spec.wavelength_m, frequency_hz=spec.frequency_hz, **options)
        with naming(args.elements):
            spec, layout = as_built(spec, table)
            if layout.filters is None and any(side.array.taps for side in spec.sides.values()):
                raise InputError(
                    "array.taps needs each element's filter; give the columns tap_1 and on, "
                    f"in this table or in {filters_beside(args.elements).name} beside it"
                )
    return spec, layout
