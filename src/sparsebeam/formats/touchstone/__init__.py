"""Touchstone files: the scattering matrix of an array, in and out."""

from sparsebeam.formats.touchstone.reader import COUPLING_KEYS, load_coupling, read_coupling
from sparsebeam.formats.touchstone.writer import touchstone_text

__all__ = ["COUPLING_KEYS", "load_coupling", "read_coupling", "touchstone_text"]
