"""Refuse a real arm to an agent whose uncompiled kernels or own classes are too slow for it."""

import time

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.kernels.kernel import compiled
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.user_classes import has_own_model
from leaderless_consensus.utils.block import has_own_law

#: Enough steps for a whole round of the least-squares fit.
_STEPS = 50


def require_step_time(scenario: Scenario, names: list[str]) -> None:
    """Raise a `ConsensusError` if a step of one of these agents takes longer than its period."""
    for name in names:
        config = scenario.agent_config(name)
        if compiled() and not (has_own_model(config) or has_own_law(config)):
            continue
        agent = build_agent(config)
        period = 1 / (agent.arm.rate if "trajectory_rate" in config else config["rate"])
        agent.activate()
        start, pose = time.thread_time(), agent.output.offset
        for step in range(_STEPS):
            agent.step(step * period, pose, 0 * pose)
        if (took := (time.thread_time() - start) / _STEPS) > period:
            problem = (
                f"a step of {name} takes {1e3 * took:.1f} ms, and its driver allows "
                f"{1e3 * period:g} ms"
            )
            if compiled():
                raise ConsensusError(f"{problem}. Make its model and its law faster.")
            raise ConsensusError(
                f"without compiled kernels, {problem}. Install a C compiler, Python's headers and "
                "Cython, and build the package again."
            )
