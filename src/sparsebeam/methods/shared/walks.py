"""The small search's walks with a set of weights for each pattern, and the symmetries that suit them all."""

from dataclasses import replace

from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.formulation.unknowns.shared import SharedArrangement
from sparsebeam.methods.local.moves import MoveWalk, moving
from sparsebeam.methods.local.search import fitting_count
from sparsebeam.methods.local.starts import frames_for, start_sizes
from sparsebeam.methods.local.walk import Walk
from sparsebeam.methods.shared.fits import SharedFits
from sparsebeam.model.numeric import Indices
from sparsebeam.model.several import given_layout
from sparsebeam.model.spec import Spec


class SharedWalk(Walk):
    """Positions and every pattern's weights descend together, and the element that the patterns need least goes."""

    fits_kind = SharedFits


class SharedMoveWalk(MoveWalk):
    """One set of moves forms the nulls of every pattern, each with the weights that it has."""

    fits_kind = SharedFits

    def _moving(self, elements: Indices) -> Arrangement:
        sets = given_layout(self.spec).weight_sets
        return SharedArrangement.of([moving(replace(self.given, weights=weights), elements) for weights in sets])


def common_frames(spec: Spec) -> list[Frame]:
    """The symmetries that every pattern would try, each with the weights that are allowed and with real ones."""
    own_shapes = [
        dict.fromkeys((frame.order, frame.paired) for frame in frames_for(own, start_sizes(own)))
        for own in spec.by_pattern
    ]
    shapes = [shape for shape in own_shapes[0] if all(shape in others for others in own_shapes)]
    shapes.sort(key=lambda shape: shape != (1, False))  # the first walk must not hang on a symmetry
    kinds = dict.fromkeys([Excitation.of(spec), Excitation.of(spec).unphased])
    return fitting_count(spec, [Frame(kind, order=order, paired=paired) for order, paired in shapes for kind in kinds])
