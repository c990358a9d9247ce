"""The general search, which takes any assembly of states, sides, unknowns and requirements.

`fit.py` makes one least-squares problem of it, and `solver.py` lays that out for the kernels. `neighbourhoods` has the
edits that descent cannot make, `hopping.py` is one job, and `search.py` runs the jobs on all workers.
"""
