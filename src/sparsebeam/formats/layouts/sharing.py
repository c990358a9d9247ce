"""The columns of elements.csv that several patterns and subarrays add."""

from itertools import count, takewhile

import numpy as np

from sparsebeam.formats.layouts.columns import Column, key_of
from sparsebeam.formats.layouts.weights import read_feed
from sparsebeam.formats.tables.cells import is_number
from sparsebeam.formats.tables.table import Table
from sparsebeam.model.numeric import Complexes, Indices


def read_other_weights(table: Table, titles: list[str]) -> tuple[list[Complexes], set[int]]:
    """The weights in amplitude_k and phase_deg_k, from k = 2 as far as both are there, and those columns."""
    places = {key_of(title): place for place, title in enumerate(titles)}
    pairs = ((places.get(f"amplitude-{k}"), places.get(f"phase-deg-{k}")) for k in count(2))
    sets, used = [], set()
    for amplitude, phase in takewhile(lambda pair: None not in pair, pairs):
        assert amplitude is not None and phase is not None
        columns = [Column(amplitude, titles[amplitude], "amplitude", ""), Column(phase, titles[phase], "phase", "deg")]
        sets.append(np.asarray(read_feed(table, columns, None, None).weights))
        used |= {amplitude, phase}
    return sets, used


def read_subarrays(table: Table, titles: list[str]) -> tuple[Indices | None, set[int]]:
    """A number for each row's group, and the column that gave it. One with a blank cell gives none."""
    place = next((place for place, title in enumerate(titles) if key_of(title) == "subarray"), None)
    if place is None or not all(texts := table.texts(place)):
        return None, set()
    names = table.numbers(place)[0] if all(map(is_number, texts)) else texts
    return np.unique(names, return_inverse=True)[1], {place}
