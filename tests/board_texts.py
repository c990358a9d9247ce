"""Boards whose wavelength is 10 mm. Those that ask for nothing start no search."""

import sparsebeam as sb

TOP = 'frequency = "30 GHz"\nwave_speed = 3e8\n'
RECTANGLE = TOP + '\n[array]\nshape = "rectangle"\nsize = ["60 mm", "40 mm"]\n'
POLYGON = (
    TOP
    + """
[array]
shape = "polygon"
vertices = [
    ["-30 mm", "-20 mm"],   # by the connector
    ["30 mm", "-20 mm"],    # by the screw
    ["30 mm", "20 mm"],
    ["-30 mm", "20 mm"],
]
keep_out = [{ centre = ["-1 cm", 0], radius = "0.5 cm" }]   # the lens
reach = { from = ["10 mm", 0], max = "60 mm" }
"""
)
DEMANDS = "\n[beam]\ntheta = 0\nmin_snr_gain_db = 1\n"
LOOSE = RECTANGLE + 'keep_out = [{ centre = [0, 0], radius = "3 mm" }]\n' + DEMANDS
SQUARE = sb.Layout([[-1, -1, 0], [1, -1, 0], [-1, 1, 0], [1, 1, 0]], [1] * 4)
TILED = LOOSE + '\n[tile]\ncount = 2\nspacing = "5 mm"\nsize = ["10 mm", "5 mm"]\nrotations = [0, 90]\n'
TILES = sb.Layout([-1.75, -1.25, 1.25, 1.75], [1] * 4, tiles=[0, 0, 1, 1])
