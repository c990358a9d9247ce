import os
from dataclasses import replace

import pytest

# Before NumPy loads: the tests' matrices are small, and idle BLAS threads only slow them.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_addoption(parser):
    parser.addoption("--seed-offset", type=int, default=0, help="add this to the seed of every search")


@pytest.fixture(autouse=True)
def offset_seeds(request, monkeypatch):
    """Every search draws its random numbers from `Run.rng`, also those that it sends to workers."""
    if (offset := request.config.getoption("--seed-offset")) and not request.node.get_closest_marker("own_seeds"):
        from sparsebeam.methods.run import Run

        rng = Run.rng
        monkeypatch.setattr(Run, "rng", lambda run, *stream: rng(replace(run, seed=run.seed + offset), *stream))
