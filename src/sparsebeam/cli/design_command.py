"""`sparsebeam design`: a specification in, an output folder out."""

import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from sparsebeam.cli import common
from sparsebeam.cli.console import Status
from sparsebeam.formats.spec_file import load_spec
from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.result import Progress
from sparsebeam.report.words import progress_lines
from sparsebeam.studies.output import check_folder, default_folder, save
from sparsebeam.studies.start import read_start
from sparsebeam.workflow.catalog import look_up
from sparsebeam.workflow.design import design
from sparsebeam.workflow.screening.impossible import ImpossibleError


def add_arguments(parser: ArgumentParser) -> None:
    common.add_spec(parser)
    common.add_output(parser, "SPEC's name and -design, in the current folder")
    common.add_search(parser)
    parser.add_argument(
        "--start", metavar="DESIGN", type=Path, help="go on from an output folder, a design.json or a table of elements"
    )


def run(args: Namespace) -> int:
    spec = load_spec(args.spec)
    if args.method in (None, spec.method.name):  # then a wrong method or setting is the file's
        with naming(args.spec):
            look_up(spec, spec.method.name)
    folder = args.out or default_folder(args.spec)
    check_folder(folder, common.spec_inputs(args.spec), spec)
    start, remarks = (None, ()) if args.start is None else read_start(spec, args.start)
    with Status("checking the specification") as status:

        def show(progress: Progress) -> None:
            status.headline, status.detail = progress_lines(spec, progress)

        options = common.search_options(args)
        options["time_limit_s"] = _seconds_left(args)
        try:
            result = design(spec, on_progress=show, start=start, **options)
        except ImpossibleError as error:
            raise InputError(f"{args.spec}: {error}") from None
        result = replace(result, notes=(*result.notes, *remarks))
        status.headline, status.detail = "writing the report", ""
        files = save(result, folder)
    return common.present(result, files, args.json)


def _seconds_left(args: Namespace) -> float | None:
    """Starting and reading count against the limit, up to a tenth of it: a short one must still give a design."""
    limit: float | None = args.time_limit
    return limit if limit is None or limit <= 0 else limit - min(time.monotonic() - args.started, limit / 10)
