"""The keys of `[method]`. `workflow/catalog.py` says which settings each method has."""

from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.keys.forms import Choice, Flag, Number, Whole, degrees
from sparsebeam.model.keys.table import Key, Table, grouped

METHOD_NAMES = (
    "auto",
    "reweighted-l1",
    "smooth-l1",
    "taylor",
    "sparse-taylor",
    "sl0",
    "yall1",
    "omp",
    "mmse",
    "edge-elements",
)

_ROUNDS = Whole(1, 1000)
_SOME_WAVELENGTHS = Number(unit="wavelengths", is_positive=True)

METHOD = Table(
    (
        Key(
            "name",
            "Method",
            "One of the [methods](methods.md). The flag `--method` wins",
            Choice(METHOD_NAMES),
            "`auto`",
        ),
        Key(
            "effort",
            "Effort",
            "Of `auto`: multiplies the work of a search without a time limit",
            Number(1e-3, 1e3),
            "1",
        ),
        *grouped(
            "Published methods",
            Key("pitch", "Pitch", "Of the candidate sites", _SOME_WAVELENGTHS),
            Key("threshold", "Threshold", "Weights under this share of the largest do not count", Number(1e-6, 0.5)),
            Key("max_iterations", "Most iterations", "When the reweighting stops at the latest", _ROUNDS),
            Key("starts", "Starts", "Point sources that supply a shaped beam's first phases", _ROUNDS),
            Key("iterations", "Iterations", "Programs to solve in turn", _ROUNDS),
            Key("radial_step", "Radial step", "Between candidate rings", Number(0.001, 1, "wavelengths")),
            Key("population", "Population", "How rings are filled", Choice(("auto", "isophoric", "tapered"))),
            Key("step", "Step", "The farthest that one program moves an element", _SOME_WAVELENGTHS),
            Key("symmetric", "Symmetric", "Elements move in mirrored pairs", Flag()),
            Key("delta", "Delta", "δ of the weights 1 / (\\|x\\| + δ)", Number(is_positive=True)),
            Key("nulls", "Zeros", "Exact zeros across each region; 0 seeks the fewest", Whole(0, 64)),
            Key("null_spacing_deg", "Zeros' spacing", "Between the zeros about an interferer", degrees(1e-3, 30)),
            Key("refit", "Refit", "Repairs the result so that it complies", Flag()),
            Key(
                "second_step",
                "Second step",
                "What finds the changes of the chosen elements",
                Choice(("same", "sl0", "yall1", "omp")),
            ),
            Key("elements", "Elements", "How many are changed; 0 seeks the fewest", Whole(0, MAX_ELEMENTS)),
        ),
    )
)
