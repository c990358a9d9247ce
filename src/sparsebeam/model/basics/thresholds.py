"""Tolerances of compliance, and the largest input that is accepted."""

LEVEL_TOLERANCE_DB = 0.01
LENGTH_TOLERANCE_WL = 1e-6
FINEST_SNAP_WL = LENGTH_TOLERANCE_WL
WEIGHT_TOLERANCE = 1e-6
DEFAULT_SQUINT_DB = 0.1
DEFAULT_SPACING_WL = 0.5
DEFAULT_RIPPLE_DB = 0.5
FINE_GRID_WL = 0.15  # a grid up to this pitch is best met by moving freely, and rounding at the end
TOUCHING_WL = 0.01  # a point this near an element touches it

MAX_ELEMENTS = 100_000
MAX_APERTURE_WL = 2_000
FARTHEST_POINT_WL = 1_000_000
MAX_TAPS = 512
HIGHEST_Q = 1000  # of a pattern cos^q
MAX_REGIONS = 10_000  # of all patterns together
MAX_PATTERNS = 1_024
MAX_BEAMS = 10_000  # of a table, counted for each pattern
MAX_VERTICES = 10_000  # of an outline, and of all keep-outs together
MAX_KEEP_OUTS = 1_000
MAX_TRIALS = 1_000_000
MAX_PATTERN_BYTES = 2**30
LEAST_AXIAL_RATIO_DB = 0.001
LOWEST_LEVEL_DB = -200
LOWEST_SOUGHT_LEVEL = 1e-6  # -120 dB: no hardware holds less, and a proof of less takes minutes
HIGHEST_GAIN_DB = 120  # the eirp gain of MAX_ELEMENTS is 100 dB
