"""`sparsebeam sweep`: a design for each value of some keys."""

from argparse import ArgumentParser, Namespace
from math import prod
from pathlib import Path

from sparsebeam.cli import common
from sparsebeam.cli.console import Status, say, say_json, warn
from sparsebeam.kernels.marks import announcing_compilation
from sparsebeam.model.basics.errors import InputError
from sparsebeam.report.words import achievement
from sparsebeam.studies.sweep import sweep
from sparsebeam.studies.sweep_keys import parse_vary
from sparsebeam.studies.sweep_table import PAGE_NAME, TABLE_NAME, SweepPoint, rows_of
from sparsebeam.workflow.reserves.attempts import COMPILING


def add_arguments(parser: ArgumentParser) -> None:
    common.add_spec(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=V1,V2,...",
        action="append",
        required=True,
        help="a dotted key and its values, such as mask.2.max_db=-25,-30; repeat it for every combination",
    )
    common.add_output(parser, "SPEC's name and -sweep, in the current folder")
    common.add_search(parser)


def run(args: Namespace) -> int:
    vary, folder = parse_vary(args.vary), args.out or Path(f"{args.spec.stem}-sweep")
    total, seen = prod(map(len, vary.values())), []
    try:
        with Status(f"{total:,} points") as status, announcing_compilation(lambda: status.log(COMPILING)):

            def show(point: SweepPoint) -> None:
                seen.append(point)
                status.detail = f", {len(seen):,} finished"
                status.log(f"[{len(seen)}/{total}] {_line(point)}{' (resumed)' * point.resumed}")

            points = sweep(args.spec, vary, out=folder, on_point=show, **common.search_options(args))
    except KeyboardInterrupt:
        warn(f"{len(seen):,} of {total:,} points are finished; the same command resumes the sweep")
        raise
    if all(point.result is None for point in points):
        raise InputError(f"{args.spec}: no point of the sweep could run: {points[0].error}")
    complying, files = sum(point.complies for point in points), [str(folder / TABLE_NAME), str(folder / PAGE_NAME)]
    if args.json:
        say_json({"complies": complying == total, "complying": complying, "points": rows_of(points), "files": files})
    else:
        lines = [f"{complying:,} of {total:,} points comply", *(f"  {_line(point)}" for point in points)]
        say("\n".join([*lines, "", f"Wrote {', '.join(files)}"]))
    return 0 if complying else 1


def _line(point: SweepPoint) -> str:
    if point.result is None:
        outcome = f"FAILS: {point.error}"
    else:
        outcome = achievement(point.result) if point.complies else f"FAILS: {point.result.verdict.faults[0]}"
    return ", ".join(f"{key} = {value}" for key, value in point.values.items()) + f": {outcome}"
