"""`sparsebeam nec`: a stored design as coupled dipoles, through nec2c and back."""

from argparse import ArgumentParser, Namespace

from sparsebeam.cli import common
from sparsebeam.cli.console import Status
from sparsebeam.cli.refit_command import add_design, output_folder
from sparsebeam.formats.exports import EXPORT_OPTIONS, export
from sparsebeam.formats.exports.nec import DIPOLE_OPTIONS
from sparsebeam.formats.text import advising
from sparsebeam.studies.nec import nec_round_trip
from sparsebeam.studies.output import load_design, save

_OPTIONS = DIPOLE_OPTIONS | {"frequency": EXPORT_OPTIONS["frequency"]}


def add_arguments(parser: ArgumentParser) -> None:
    add_design(parser, "nec")
    common.add_options(parser, "the dipoles", _OPTIONS)


def run(args: Namespace) -> int:
    design = load_design(args.design)
    folder = output_folder(args, "nec")
    with Status("simulating and re-fitting"), advising(common.flags(_OPTIONS)):
        trip = nec_round_trip(design, **common.given_options(args, _OPTIONS))
        result = trip.result
        files = save(result, folder) + trip.write_touchstone(folder)
        if result.complies:
            files += export(result, "nec", folder, frequency=args.frequency)
    return common.present(result, files, args.json)
