"""What each goal needs of the arrays, and of the levels that are sought."""

from sparsebeam.model.basics.errors import InputError, in_table
from sparsebeam.model.key_paths import beam_key, sought_key
from sparsebeam.model.statement import Statement


def check_goal(spec: Statement) -> None:
    goal = spec.goal
    _check_maximized(spec)
    for (name, side), count in zip(spec.sides.items(), spec.side_counts, strict=True):
        with in_table(name):
            (_check_given if spec.modifies else _check_not_modified)(side)
            if side.array.max_move is not None and goal != "fewest-moves":
                raise InputError("array.max_move applies to fewest-moves; leave it out", key=("array", "max_move"))
            if side.goal in ("lowest-sidelobes", "highest-gain") and count is None:
                needed = "array.tiles" if side.tile else "array.count, or a given array in array.file"
                raise InputError(f"{goal} needs {needed}", key=("array", "tiles" if side.tile else "count"))
    if spec.modifies:
        if spec.beam is None and not spec.patterns:
            raise InputError(
                f"{goal} needs a [beam]; add one with the direction that the array looks in", key=("beam",)
            )
        if not any(len(side.adjustable) for side in spec.sides.values()):
            raise InputError(
                "every element that may be touched has failed or is fixed; list others in array.adjustable",
                key=("array", "adjustable"),
            )
    elif spec.beam is not None and spec.beam.max_gain_loss_db is not None:
        raise InputError(
            "beam.max_gain_loss_db applies to fewest-weight-changes and fewest-moves; leave it out",
            key=("beam", "max_gain_loss_db"),
        )
    if goal in ("fewest-elements", "fewest-subarrays") and spec.minimizes:
        raise InputError(
            f'max_db = "minimize" has no meaning for {goal}; give a level, or use lowest-sidelobes',
            key=sought_key(spec),
        )
    if goal == "fewest-elements" and None not in spec.side_counts:
        if spec.transmit is not None:
            raise InputError(
                "both sides have their count, so fewest-elements has none to find; use lowest-sidelobes", key=("goal",)
            )
        key = "count" if spec.array.tiles is None else "tiles"
        raise InputError(
            f"fewest-elements finds the count; leave out array.{key}, or use lowest-sidelobes", key=("array", key)
        )
    if goal == "lowest-sidelobes" and not spec.minimizes:
        raise InputError('lowest-sidelobes has nothing to lower; give some region max_db = "minimize"', key=("goal",))


def _check_given(side: Statement) -> None:
    array = side.array
    if side.given is None:
        raise InputError(
            f"{side.goal} needs a given array; give array.file, or array.count with array.spacing",
            key=("array", "file"),
        )
    if array.total_count not in (None, side.given.site_count):
        raise InputError(
            f"array.count differs from the {side.given.site_count} given elements; leave it out", key=("array", "count")
        )
    if side.minimizes and array.max_changes is None and array.adjustable is None:
        raise InputError(
            'max_db = "minimize" needs a budget; give array.max_changes or array.adjustable',
            key=("array", "max_changes"),
        )
    if side.goal == "fewest-moves" and len(side.adjustable) and array.is_embedded:
        raise InputError(
            "embedded patterns change when elements move; use one shared pattern for fewest-moves",
            key=("array", "element"),
        )


def _check_not_modified(side: Statement) -> None:
    for key in ("adjustable", "max_changes"):
        if getattr(side.array, key) is not None:
            raise InputError(
                f"array.{key} applies to fewest-weight-changes and fewest-moves; leave it out", key=("array", key)
            )


def _check_maximized(spec: Statement) -> None:
    kinds = spec.maximized_gains
    keys = [f"beam.{kind.key}" for kind in kinds]
    if spec.goal != "highest-gain":
        if keys:
            raise InputError(
                f'{keys[0]} = "maximize" has no meaning for {spec.goal}; give a level, or use highest-gain',
                key=sought_key(spec, kinds[0].key),
            )
        return
    if not keys:
        raise InputError(
            'highest-gain has nothing to raise; give the [beam] a key such as min_directivity_dbi = "maximize"',
            key=beam_key(spec, "min_directivity_dbi"),
        )
    if len(keys) > 1:
        raise InputError(
            f'{keys[0]} and {keys[1]} are both "maximize"; keep one, and give the other a level',
            key=sought_key(spec, kinds[1].key),
        )
    if spec.minimizes:
        raise InputError(
            'max_db = "minimize" has no meaning for highest-gain; give a level, or use lowest-sidelobes',
            key=sought_key(spec),
        )
