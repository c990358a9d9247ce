"""Element patterns from field simulators, chambers and makers of antennas."""

from sparsebeam.formats.patterns.reader import PATTERN_OPTIONS, load_pattern, read_element

__all__ = ["PATTERN_OPTIONS", "load_pattern", "read_element"]
