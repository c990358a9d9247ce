"""Touchstone files: the scattering matrix of an array, in and out."""

from sparsebeam.formats.touchstone.reader import load_coupling, read_coupling
from sparsebeam.formats.touchstone.writer import touchstone_text

__all__ = ["load_coupling", "read_coupling", "touchstone_text"]
