import itertools
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from leaderless_consensus import kernels, load_scenario, simulate

# `colcon test` runs in the source folder, while the compiled kernels are in the install folder.
kernels.__path__ += [f"{folder}/leaderless_consensus/kernels" for folder in sys.path]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run(tmp_path):
    """Simulate a scenario, with overrides, into a new temporary folder."""
    count = itertools.count()

    def _run(scenario, *overrides, **options):
        folder = tmp_path / f"run{next(count)}"
        return simulate(load_scenario(scenario, overrides), folder, **options)

    return _run
