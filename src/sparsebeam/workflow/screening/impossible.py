"""The refusal that screening makes."""

from sparsebeam.model.basics.errors import InputError


class ImpossibleError(InputError):
    """A specification that is well formed, but that nothing could meet."""
