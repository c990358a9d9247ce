"""The inner loops of the general search: plain Python over records of flat arrays, which Numba compiles on first use.

A kernel allocates nothing, checks no index, and has no `:=`, which Numba mistypes.
Only `compiler.py` and `native_types.py` import Numba.
"""
