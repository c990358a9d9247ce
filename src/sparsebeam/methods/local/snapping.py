"""From free numbers to allowed ones, a few at a time, while the rest make up for each rounding."""

from dataclasses import replace

import numpy as np

from sparsebeam.formulation.board import Board
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import MOVE, Arrangement
from sparsebeam.methods.local.fits import JobFits
from sparsebeam.model.layout import nearest


def on_grid(fits: JobFits, state: Arrangement) -> Arrangement:
    """Every element on the nearest grid site that keeps the spacing, the strongest first."""
    spec, sites = fits.spec, fits.spec.array.sites
    assert sites is not None
    state = state.unfolded(Excitation.of(spec))
    board = Board.of(spec)
    vacant = ~board.collide(sites[:, None] - board.fixed_wl).any(1)
    while (loose := np.flatnonzero(state.free[:, MOVE])).size:
        positions, free = state.positions.copy(), state.free.copy()
        for element in loose[np.argsort(-abs(state.amplitudes[loose]))][: len(loose) // 4 + 1]:
            choices = sites[vacant] if vacant.any() else sites
            positions[element], free[element, MOVE] = choices[nearest(positions[[element]], choices)[1][0]], False
            vacant &= ~board.collide(sites - positions[element])
        state = fits.fit_for(state).solve(replace(state, positions=positions, free=free), 25).state
    return state
