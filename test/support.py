"""Data and independent formulas that several test files share."""

import json
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
FIVE_ARMS = ROOT / "config" / "five_arms.yaml"
PAIR = ROOT / "test/data/pair.yaml"
OTHER_ARMS = ROOT / "test/data/other_arms.yaml"
GANTRY = ROOT / "test/data/gantry.urdf"
REFERENCE = json.loads((ROOT / "test/data/five_arms_reference.json").read_text())


def stacked(results, field):
    """Return a field as [time][agent][...]."""
    return np.stack([results.series(name, field) for name in results.scenario.agents], 1)


def paper_matrices(theta, q, qd, g=9.8):
    """Return M, C and G of the two-link arm, as the paper's section V prints them."""
    a1, a2, a3, a4, a5 = theta
    c, s = np.cos(q[1]), np.sin(q[1])
    M = np.array([[a1 + a2 + 2 * a3 * c, a2 + a3 * c], [a2 + a3 * c, a2]])
    C = a3 * s * np.array([[-qd[1], -qd[0] - qd[1]], [qd[0], 0]])
    G = g * np.array([a4 * np.cos(q[0]) + a5 * np.cos(q.sum()), a5 * np.cos(q.sum())])
    return M, C, G


needs_arms = pytest.mark.skipif(
    not (find_spec("pinocchio") and find_spec("mujoco")), reason="needs the `arms` extra"
)


def within_limits(block, q, qd, tau):
    """Tell whether every sample keeps the limits of a resolved agent block."""
    limits = block["limits"]

    def read(values, missing):
        return np.nan_to_num(np.array(values, dtype=float), nan=missing)

    return bool(
        (q >= read(limits["position"]["lower"], -np.inf)).all()
        and (q <= read(limits["position"]["upper"], np.inf)).all()
        and (np.abs(qd) <= read(limits["velocity"], np.inf)).all()
        and (np.abs(tau) <= read(limits["torque"], np.inf)).all()
    )


def on_a_small_disk(tmp_path, command, **options):
    """Run a command whose --out is on a 200 kB disk. Return how it ended, and a copy of --out."""
    (disk := tmp_path / "disk").mkdir()
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    script = 'mount -t tmpfs -o size=200k tmpfs "$0"'
    if not shutil.which("unshare") or subprocess.call([*mount, script, disk]):
        pytest.skip("needs a mount namespace")
    script += ' && "$@" --out "$0/out"; code=$?; cp -r "$0/out" "$0/.."; exit $code'
    line = [*mount, script, disk, *command]
    done = subprocess.run(line, capture_output=True, text=True, check=False, timeout=120, **options)
    return done, tmp_path / "out"
