"""A commented specification for the tests of the designer's edits."""

from sparsebeam.app.edits.draft import Draft
from sparsebeam.app.edits.text import Change
from sparsebeam.app.problem import Problem

BOARD = """frequency = "28 GHz"

# The board.
[array]
shape = "polygon"
# From the drawing.
vertices = [
  [0, 0],  # the connector
  ["60 mm", 0],
  ["60 mm", "40 mm"],
]
min_spacing = 0.5  # for the feed

[beam]
theta = 0

[[null]]
u = [0.6, 0.7]
v = [-0.1, 0.1]  # the mast
max_db = -25
"""
LEVEL = Change(("null", 0, "max_db"), -31)


def draft_of(text):
    return Draft(Problem(text=text))
