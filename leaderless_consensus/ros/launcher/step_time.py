"""Refuse a real arm to an agent whose uncompiled kernels are too slow for the arm's rate."""

import time

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.kernels.kernel import compiled
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario

#: Enough steps for a whole round of the least-squares fit.
_STEPS = 50


def require_step_time(scenario: Scenario, names: list[str]) -> None:
    """Raise a `ConsensusError` if a step of one of these agents takes longer than its period."""
    for name in [] if compiled() else names:
        config = scenario.agent_config(name)
        agent = build_agent(config)
        period = 1 / (agent.arm.rate if "trajectory_rate" in config else config["rate"])
        agent.activate()
        start, pose = time.thread_time(), agent.output.offset
        for step in range(_STEPS):
            agent.step(step * period, pose, 0 * pose)
        if (took := (time.thread_time() - start) / _STEPS) > period:
            raise ConsensusError(
                f"without compiled kernels, a step of {name} takes {1e3 * took:.1f} ms, and its "
                f"driver allows {1e3 * period:g} ms. Install a C compiler, Python's headers and "
                "Cython, and build the package again."
            )
