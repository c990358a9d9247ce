"""Which walk suits a problem with several patterns or with subarrays."""

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.methods.groups.choice import ChoiceWalk
from sparsebeam.methods.groups.walk import GroupWalk, ThinningGroupWalk
from sparsebeam.methods.local.moves import AS_FED
from sparsebeam.methods.local.search import walk_about
from sparsebeam.methods.local.starts import StartSizes, start_sizes
from sparsebeam.methods.local.walk import Walk
from sparsebeam.methods.run import Run
from sparsebeam.methods.shared.walks import SharedMoveWalk, SharedWalk, common_frames
from sparsebeam.model.spec import Spec

_FULL_EFFORT_PATTERNS = 3  # with more, each walk is dearer, and fewer are made without a time limit
_GIVEN_GROUPS_EFFORT = 0.15  # only their weights are left to find


def has_groups(spec: Spec) -> bool:
    """Whether the unknowns are the tapers of groups on a given array. A weight that changes is a group of one."""
    return spec.has_subarrays or spec.goal == "fewest-weight-changes"


def walk_kind(spec: Spec) -> type[Walk]:
    if spec.goal == "fewest-moves":
        return SharedMoveWalk
    if not has_groups(spec):
        return SharedWalk
    if spec.modifies or spec.array.given_subarrays is not None:
        return ChoiceWalk
    return ThinningGroupWalk if spec.goal == "fewest-elements" else GroupWalk


def walk(run: Run, start: Arrangement | None = None, effort: float = 1.0) -> Arrangement | None:
    """From random arrays, or from `start` alone. Returns the best arrangement, or else the most promising."""
    spec, own = run.spec, Excitation.of(run.spec)
    kind = walk_kind(spec)
    if spec.goal == "fewest-moves":
        suggested, frames = StartSizes(), [AS_FED]
    elif has_groups(spec):
        shaped = not spec.modifies and any(one.has_floors for one in spec.by_pattern)
        suggested, frames = StartSizes(shaped=shaped), [Frame(one) for one in dict.fromkeys([own.unphased, own])]
        effort *= _GIVEN_GROUPS_EFFORT if kind is ChoiceWalk and spec.seeks_level and not spec.modifies else 1
    else:
        suggested, frames = start_sizes(spec), common_frames(spec)
    effort *= min(_FULL_EFFORT_PATTERNS / len(spec.by_pattern), 1)
    return walk_about(run, kind, suggested, frames if start is None else [start], effort)
