"""What subarrays need of the rest of a specification, and what cannot go with them."""

import numpy as np

from sparsebeam.model.arrays.array import Array
from sparsebeam.model.arrays.group_shape import GroupShape
from sparsebeam.model.arrays.subarrays import centres_wl, parted_members
from sparsebeam.model.basics.errors import InputError, KeyPath, in_table
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.statement import Statement


def check_stated_subarrays(spec: Statement) -> None:
    """A table may have a column of groups that its specification never asked for, and that one must still open."""
    if spec.array.subarray_labels is None or spec.goal == "fewest-subarrays":
        _check_subarrays(spec)


def check_labelled_subarrays(spec: Statement) -> None:
    try:
        for name, side in spec.sides.items():
            with in_table(name):
                if side.array.subarray_labels is not None:
                    _check_subarrays(side)
    except InputError as error:
        raise error.reworded(f'{error}; or leave the groups unread, with array.ignore = ["subarray"]') from None


def _check_subarrays(spec: Statement) -> None:
    array, goal = spec.array, spec.goal
    if not spec.has_subarrays:
        for key in ("max_subarray_size", "subarray_shares"):
            if getattr(array, key) is not None:
                raise InputError(
                    f'array.{key} applies to subarrays; give array.subarrays or goal = "fewest-subarrays", '
                    "or leave it out",
                    key=("array", "subarrays"),
                )
        return
    key = "array.subarray_shape" if array.subarray_shape else "array.subarrays"
    subject = goal if goal == "fewest-subarrays" else key
    if array.subarray_shape and array.subarrays == "tiles":
        raise InputError(
            'array.subarrays = "tiles" gives each group the shape of the tile; leave out array.subarray_shape',
            key=("array", "subarray_shape"),
        )
    if array.sites is None:
        raise InputError(
            f"{subject} groups a given array; give array.file, array.grid, or count with spacing", key=("array", "file")
        )
    if array.total_count not in (None, len(array.sites)):
        raise InputError(
            f"{subject} groups all {len(array.sites):,} sites; leave out array.count", key=("array", "count")
        )
    if goal == "fewest-subarrays" and (array.subarrays is not None or array.subarray_labels is not None):
        raise InputError(
            "fewest-subarrays finds the groups; leave out array.subarrays, or use lowest-sidelobes",
            key=_groups_key(array),
        )
    if isinstance(array.subarrays, int) and spec.modifies:
        raise InputError(
            f"{goal} keeps the feed that is given; give its groups as a block or a column, not a number",
            key=("array", "subarrays"),
        )
    if spec.steers_groups and spec.beam is None and not spec.patterns:
        raise InputError("a [scan] of subarrays needs a beam to refer to; add [beam] with theta = 0", key=("beam",))
    if array.group_shape is not None:
        _check_shape(spec, array.group_shape)
    if array.given_subarrays is not None:
        _check_given(spec, array.given_subarrays)
    labels = np.zeros(len(array.sites), int) if array.given_subarrays is None else array.given_subarrays
    check_shared_steering(spec, array.sites, labels)


def _groups_key(array: Array) -> KeyPath:
    return "array", "subarrays" if array.subarray_labels is None else "file"


def _check_shape(spec: Statement, shape: GroupShape) -> None:
    array, sites = spec.array, np.flatnonzero(~spec.blocked)
    if shape.size > (array.max_subarray_size or np.inf):
        raise InputError(
            f"array.subarray_shape has {shape.size} cells, above array.max_subarray_size = {array.max_subarray_size}; "
            "leave that out",
            key=("array", "max_subarray_size"),
        )
    if array.given_subarrays is None:
        if spec.modifies:
            raise InputError(
                f"{spec.goal} keeps the feed that is given, which array.subarray_shape does not describe; "
                "give its groups as a block or a column",
                key=("array", "subarrays"),
            )
    elif len(sites) and (members := shape.misshapen(sites, array.given_subarrays[sites])) is not None:
        raise InputError(
            f"the given subarray of element {sites[members[0]] + 1} is not of array.subarray_shape = {shape.name}; "
            "keep the groups or the shape",
            key=("array", "subarray_shape"),
        )


def _check_given(spec: Statement, labels: Indices) -> None:
    """Sites off the board hold nothing, so no group is connected through them."""
    array, apart = spec.array, np.where(spec.blocked, -1 - np.arange(len(labels)), labels)
    if parted := parted_members(apart, array.neighbours):
        raise InputError(
            f"the given subarray of elements {parted[0] + 1} and {parted[1] + 1} is in pieces, with no path between "
            "them through its own neighbours; give each piece a number of its own",
            key=_groups_key(array),
        )
    if (largest := np.bincount(labels[~spec.blocked]).max(initial=0)) > (array.max_subarray_size or np.inf):
        raise InputError(
            f"a given subarray has {largest:,} elements, above array.max_subarray_size = {array.max_subarray_size}; "
            "raise it, or leave it out",
            key=("array", "max_subarray_size"),
        )


def check_shared_steering(spec: Statement, sites: Floats, labels: Indices) -> None:
    """Real tapers ride on each element's exact steering, which a group with one weight has only across the beam."""
    array = spec.array
    if array.excitation in ("complex", "phase-only") or not spec.shares_weights:
        return
    if abs((sites - centres_wl(sites, labels)) @ spec.aim).max() > 1e-9:
        raise InputError(
            f"subarrays that share a weight cannot give the exact steering that {array.excitation} weights need; "
            'use excitation = "complex" or "phase-only", or array.subarray_shares = "amplitude"',
            key=("array", "excitation"),
        )
