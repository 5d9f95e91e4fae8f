import numpy as np

from leaderless_consensus import Results
from test.support import PAIR


def test_free_running_arms_converge(processes, tmp_path):
    out = tmp_path / "out"
    processes.cli("run", PAIR, "--clock", "realtime", "--duration", "7", "--out", out).finish()
    results = Results(out)
    assert np.nanmax(results.errors["state_error"][-25:]) < 1e-4
    assert np.nanmax(results.errors["position_error"][-25:]) < 2e-2
    assert np.nanmax(np.abs(results.series("left", "q")[-100:])) > 0.1
