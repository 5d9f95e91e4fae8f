"""The speeds of a simulated arm while it blends in, and while the group is still agreeing."""

from collections.abc import Iterator, Mapping

import numpy as np

from leaderless_consensus.analysis.predicted_paths import predicted_paths
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.scenario.scenario import Scenario

#: A speed is the mean over this many seconds, since two samples may lie a rounding error apart.
_INTERVAL = 0.005


def start_refusals(
    scenario: Scenario, prediction: Prediction, arms: Mapping[str, ArmSafety]
) -> Iterator[str]:
    """Yield a sentence for each joint that would pass its velocity limit at the start.

    A real arm is left out, because its start depends on when it is activated, and where it stands.
    """
    arms = {
        name: arm
        for name, arm in arms.items()
        if "plant" in scenario.agents[name] and np.isfinite(arm.joint_limits.velocity).any()
    }
    if not arms:
        return
    times, paths, _ = predicted_paths(scenario, prediction, arms, only_start=True)
    for name, arm in arms.items():
        joints = zip(arm.model.joints, paths[name].T, arm.joint_limits.velocity, strict=True)
        for joint, q, most in joints:
            speeds = np.abs(np.interp(times + _INTERVAL, times, q) - q) / _INTERVAL
            if speeds.max() > most:
                yield (
                    f"{name}: {joint} needs {speeds.max():.3g} on its way into the motion, at "
                    f"t = {times[speeds.argmax()]:.2g} s, over its velocity limit of {most:g}. "
                    "Lengthen control.blend, or bring the proposals closer together."
                )
