"""What no array of this size can meet with an element dead."""

from sparsebeam.analysis.failure_bound import greatest_need
from sparsebeam.model.basics.numeric import to_db
from sparsebeam.model.basics.thresholds import MAX_ELEMENTS
from sparsebeam.model.failures import failing_sides
from sparsebeam.model.key_paths import level_key
from sparsebeam.model.spec import Spec
from sparsebeam.workflow.screening.impossible import ImpossibleError
from sparsebeam.workflow.screening.room import capacity


def sole_element(spec: Spec) -> ImpossibleError | None:
    names = list(spec.sides)
    for place in failing_sides(spec):
        if spec.side_counts[place] == 1:
            return ImpossibleError(
                f"{names[place]}.any_failed leaves nothing of one element; use more, or leave it out",
                key=(names[place], "any_failed"),
            )
    return None


def too_deep_for_a_failure(spec: Spec) -> ImpossibleError | None:
    """Of one pattern."""
    if (need := greatest_need(spec)) is None:
        return None
    most = spec.total_count or (MAX_ELEMENTS if spec.array.sites is None else int(spec.usable.sum()))
    most = int(min(most, capacity(spec) if spec.given is None else spec.usable.sum()))
    if need.least_count <= most or most < 2:
        return None
    more = "" if need.least_count > MAX_ELEMENTS else f"allow {need.least_count:,} elements or more, "
    return ImpossibleError(
        f"{need.limit.name} ({need.limit.region}) is deeper than one element's share: with one of {most:,} dead, "
        f"any weights miss it by {to_db(need.depth / (most - 1)):.2f} dB or more; "
        f"{more}raise its max_db, or leave out array.any_failed",
        key=level_key(spec, need.limit),
    )
