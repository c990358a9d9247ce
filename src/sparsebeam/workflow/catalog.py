"""Which algorithm a method's name stands for under each goal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sparsebeam.methods.accelerators.table import Feature, auto_search, features_of
from sparsebeam.methods.papers import baselines, reweighted_changes, reweighted_elements, smooth_l1, taylor, two_step
from sparsebeam.methods.run import AUTO_SETTINGS, Run
from sparsebeam.model.basics.errors import InputError, about, choice, suggest
from sparsebeam.model.keys.method import METHOD
from sparsebeam.model.keys.specification import GOALS
from sparsebeam.model.several import as_plain
from sparsebeam.model.spec import Spec


@dataclass(frozen=True)
class Algorithm:
    """A method under one goal, with the defaults of its settings."""

    function: Callable[[Run], None]
    settings: Mapping[str, Any] = field(default_factory=dict)


_CHANGES = "fewest-weight-changes"
METHODS = {
    "auto": dict.fromkeys(GOALS, Algorithm(auto_search, AUTO_SETTINGS)),
    "reweighted-l1": {
        "fewest-elements": Algorithm(reweighted_elements.reweighted_l1, reweighted_elements.SETTINGS),
        _CHANGES: Algorithm(reweighted_changes.reweighted_l1, reweighted_changes.SETTINGS),
    },
    "smooth-l1": {"fewest-elements": Algorithm(smooth_l1.smooth_l1, smooth_l1.SETTINGS)},
    "taylor": {"lowest-sidelobes": Algorithm(taylor.taylor, taylor.SETTINGS)},
    "sparse-taylor": {"fewest-moves": Algorithm(taylor.sparse_taylor, taylor.SETTINGS)},
    "sl0": {_CHANGES: Algorithm(two_step.sl0, two_step.SETTINGS)},
    "yall1": {_CHANGES: Algorithm(two_step.yall1, two_step.SETTINGS)},
    "omp": {_CHANGES: Algorithm(two_step.omp, two_step.SETTINGS)},
    "mmse": {_CHANGES: Algorithm(baselines.mmse, baselines.SETTINGS)},
    "edge-elements": {_CHANGES: Algorithm(baselines.edge_elements, baselines.SETTINGS)},
}


@about("method", "name")
def look_up(spec: Spec, name: str) -> tuple[Callable[[Run], None], dict[str, Any]]:
    """The method's function and all its settings. The specification's count only for the method that it names."""
    goals = METHODS[choice("method", name, METHODS)]
    if spec.goal not in goals:
        fitting = ", ".join(other for other, served in METHODS.items() if spec.goal in served)
        raise InputError(f"method {name} does not solve {spec.goal}; use one of {fitting}")
    if goals[spec.goal].function is not auto_search and (keys := _keys_beyond_the_papers(spec)):
        raise InputError(f"method {name} has no term for {keys[0]}, as published; use auto, or leave that out")
    function, defaults = goals[spec.goal].function, goals[spec.goal].settings
    # Settings under a [method] with no name are meant for whichever method the caller picks.
    given = spec.method.settings if spec.method.name in (name, "auto") else {}
    for key in given.keys() - defaults.keys():
        raise InputError(
            f"method.{key} is not a setting of {name}; {suggest(key, defaults) if defaults else 'it has none'}",
            key=("method", key),
        )
    stated = {key: value for key, value in given.items() if value is not None or defaults[key] is not None}
    if stated.get("symmetric") in (0, 1):  # stored specifications may have a number for it
        stated["symmetric"] = bool(stated["symmetric"])
    return function, {**defaults, **{key: METHOD.value("method", key, value) for key, value in stated.items()}}


def _keys_beyond_the_papers(spec: Spec) -> list[str]:
    spec = as_plain(spec)
    keys = ["a table of beams" if spec.table else "several [[pattern]] tables"] * bool(spec.all_patterns) + [
        "subarrays"
    ] * spec.has_subarrays
    keys += ["[tile]"] * (spec.tile is not None)
    keys += ["[transmit]"] * (spec.transmit is not None) + [f"beam.{floor.kind.key}" for floor in spec.gain_floors]
    keys += ["beam.focus"] * spec.is_focused + [f"the points of {limit.name}" for limit in spec.near_limits]
    keys += ["array.any_failed"] * bool(spec.array.any_failed)
    keys += [f"array.{key}" for key in ("feed", "taps", "calibration") if getattr(spec.array, key) is not None]
    keys += [f"{limit.key} in {limit.name}" for limit in spec.limits if limit.absolute]
    keys += [f"the other polarisation in {limit.name}" for limit in spec.polar_limits]
    keys += [f"array.{key}" for key in ("rotations", "coupling") if getattr(spec.array, key) is not None]
    keys += ["elements that are turned or have two ports"] * (spec.polarisation is not None and spec.has_own_patterns)
    keys += ["an interferer under a band or a scan"] * (Feature.SWEPT_INTERFERERS in features_of(spec))
    if spec.array.shape == "rings" and Feature.UNEVEN_STATES in features_of(spec):
        keys.append("regions or beams that differ from state to state")
    if spec.goal == _CHANGES:  # the elements stay where they are
        return keys
    array, keeps_to_sites = spec.array, spec.array.sites is not None and spec.goal == "fewest-elements"
    board = ["footprint", "fixed", "max_spacing", *array.placement_keys]
    board += ["keep_out", "vertices"] * (not keeps_to_sites)
    keys += [f"array.{key}" for key in board if getattr(array, key) is not None]
    return keys + ['shape = "circle"'] * (array.shape == "circle" and not keeps_to_sites)
