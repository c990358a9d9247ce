"""Which algorithm a method's name stands for under each goal."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from sparsebeam.methods.run import Run
from sparsebeam.model.errors import InputError, choice, suggest
from sparsebeam.model.spec import GOALS, Spec

_CHANGES = "fewest-weight-changes"
METHODS = {
    "auto": dict.fromkeys(GOALS, "auto.auto"),
    "reweighted-l1": {
        "fewest-elements": "papers.reweighted_elements.reweighted_l1",
        _CHANGES: "papers.reweighted_changes.reweighted_l1",
    },
    "smooth-l1": {"fewest-elements": "papers.smooth_l1.smooth_l1"},
    "taylor": {"lowest-sidelobes": "papers.taylor.taylor"},
    "sparse-taylor": {"fewest-moves": "papers.taylor.sparse_taylor"},
    "sl0": {_CHANGES: "papers.two_step.sl0"},
    "yall1": {_CHANGES: "papers.two_step.yall1"},
    "omp": {_CHANGES: "papers.two_step.omp"},
    "mmse": {_CHANGES: "papers.baselines.mmse"},
    "edge-elements": {_CHANGES: "papers.baselines.edge_elements"},
}


def look_up(spec: Spec, name: str) -> tuple[Callable[[Run], None], dict[str, Any]]:
    """The method's function and all its settings. The specification's count only for the method that it names."""
    goals = METHODS[choice("method", name, METHODS)]
    if spec.goal not in goals:
        fitting = ", ".join(other for other, served in METHODS.items() if spec.goal in served)
        raise InputError(f"method {name} does not solve {spec.goal}; use one of {fitting}")
    path, _, function = goals[spec.goal].rpartition(".")
    module = import_module(f"sparsebeam.methods.{path}")
    defaults = getattr(module, "SETTINGS", {})
    # Settings under a [method] with no name are meant for whichever method the caller picks.
    given = spec.method.settings if spec.method.name in (name, "auto") else {}
    for key in given.keys() - defaults.keys():
        raise InputError(
            f"method.{key} is not a setting of {name}; {suggest(key, defaults) if defaults else 'it has none'}"
        )
    return getattr(module, function), {**defaults, **given}
