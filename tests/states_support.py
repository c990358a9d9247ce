"""Specifications that have several states. Their arrays are given and their masks loose, as in app_user.py."""

GAIN = 'goal = "highest-gain"\n'
BAND = 'frequency = "10 GHz"\nband = ["8 GHz", "12 GHz"]\n'
LINE = '\n[array]\nshape = "line"\ncount = 12\nspacing = 0.4\n'
PLANE = '\n[array]\nshape = "rectangle"\ncount = [5, 5]\nspacing = 0.5\nelement = "cosine"\n'
BEAM = '\n[beam]\ntheta = 0\nmin_snr_gain_db = "maximize"\n'

SCANNED_BAND = f"""{GAIN}{BAND}{LINE}{BEAM}steering = "delay"

[scan]
angle = [-30, 30]

[[mask]]
u = [0.4, 1]      # from each beam
max_db = -10

[[mask]]
u = [-1, -0.4]
scales = true
max_db = -10

[[null]]
angle = [70, 80]
band = ["11 GHz", "12 GHz"]
max_db = -14
"""
SCANNED_PLANE = f"{GAIN}{PLANE}{BEAM}\n[scan]\nmax_theta = 30\n\n[[mask]]\nw = [0.6, 1]\nmax_db = -6\n"
TABLE = f"{GAIN}{LINE}{BEAM}\n[scan]\nbeams = [-30, 0, 30]\n\n[[mask]]\nu = [0.4, 1]\nmax_db = -10\n"
SCANNED_PENCIL = f"{GAIN}{LINE}{BEAM}max_beamwidth_deg = 16\nmax_sidelobe_db = -10\n\n[scan]\nbeams = [0, 40]\n"
PATTERNS = f"""goal = "lowest-sidelobes"
{LINE}
[[pattern]]
name = "ahead"
beam = {{ angle = 0 }}
mask = [{{ angle = [30, 90], max_db = "minimize" }}]

[[pattern]]
name = "<b>aside</b>"
beam = {{ angle = -20 }}
mask = [{{ angle = [10, 90], max_db = "minimize" }}, {{ angle = [-90, -50], max_db = -10 }}]
"""
FOCUSED = f"""{GAIN}frequency = "1 MHz"
wave_speed = 1500

[array]
shape = "rectangle"
count = [4, 4]
spacing = 0.8
excitation = "equal"

[beam]
focus = [0, 0, "6 mm"]
min_snr_gain_db = "maximize"

[scan]
z = ["5 mm", "7 mm"]

[[mask]]
off_focus = ["3 mm", "6 mm"]
max_db = -3

[[null]]
x = ["-8 mm", "-6 mm"]
y = [-3, -2]
z = "5 mm"
max_db = -3
"""
