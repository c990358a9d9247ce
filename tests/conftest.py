import os
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

# Before NumPy loads: the tests' matrices are small, and idle BLAS threads only slow them.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# The same examples on every run, and no verdict on how long they take to draw or to pass.
settings.register_profile(
    "steady", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("steady")

_TICK_SECONDS = 0.005
_TIMED_MODULES = (
    "methods.run",
    "methods.accelerators.rings.auto",
    "methods.accelerators.large.refiner",
)


def pytest_addoption(parser):
    parser.addoption("--seed-offset", type=int, default=0, help="add this to the seed of every search")


def pytest_sessionstart():
    """Compile now, and not inside a test that waits for a process."""
    from sparsebeam.kernels.entries import kernels

    kernels()


@pytest.fixture(autouse=True)
def offset_seeds(request, monkeypatch):
    """Every search draws its random numbers from `Run.rng`, also those that it sends to workers."""
    if (offset := request.config.getoption("--seed-offset")) and not request.node.get_closest_marker("own_seeds"):
        from sparsebeam.methods.run import Run

        rng = Run.rng
        monkeypatch.setattr(Run, "rng", lambda run, *stream: rng(replace(run, seed=run.seed + offset), *stream))


@pytest.fixture
def counted_time(monkeypatch):
    """For tests with a time limit. Time passes only when a search looks at it, so a busy machine changes nothing."""
    ticks = count()
    time = SimpleNamespace(monotonic=lambda: next(ticks) * _TICK_SECONDS)
    for name in _TIMED_MODULES:
        monkeypatch.setattr(f"sparsebeam.{name}.time", time)
