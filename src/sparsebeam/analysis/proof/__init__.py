"""The verifier: branch and bound over states and directions together.

`subdivision.py` splits the undecided cells. Their bounds come from `sieve.py` where the states fold into a region of
wave vectors, and otherwise from the Taylor models of `excess.py`. The `*_bounds.py` enclose what those are made of.
"""
