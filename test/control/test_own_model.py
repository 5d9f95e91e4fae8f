"""What an agent promises to code that is not its own."""

import numpy as np
import pytest

from leaderless_consensus import Agent, Control, Limits, TwoLink

START = {"S0": [[0, 1], [-4, 0]], "eta0": [0.2, 0], "rate": 200}


def test_what_an_agent_hands_out_is_not_overwritten_by_its_next_step():
    agent = Agent(TwoLink(), control=Control(K=40), **START)

    def outputs(t):
        command = agent.step(t, [t, 0], [0, t])
        Y = agent.model.regressor(*agent.target)
        return command, agent.state, agent.target, agent.parameters, agent.message().eta, Y

    first = outputs(0.0)
    kept = [array.copy() for array in first]
    for before, now, later in zip(kept, first, outputs(0.005), strict=True):
        assert (now == before).all()
        assert (now != later).any()


@pytest.mark.parametrize("law", ["none", "gradient", "composite"])
def test_a_model_may_keep_its_arguments(law):
    kept = []

    class Hoarder(TwoLink):
        def regressor(self, *arguments):
            kept.extend((array, array.copy()) for array in arguments)
            return super().regressor(*arguments)

    model = Hoarder()
    model.estimate = np.array([1, 1, 0, 1, 1])
    agent = Agent(model, control=Control(adaptation=law), compensates_gravity=True, **START)
    for step in range(60):
        if step in (30, 40):
            (agent.deactivate if step == 30 else agent.activate)()
        agent.step(step / 200, [step / 100, 0], [2, step / 100])
    assert len(kept) > 400
    assert all((array == copy).all() for array, copy in kept)


@pytest.mark.parametrize("raises", [False, True])
def test_a_model_that_fails_once_latches_a_fault_within_the_limits(raises):
    class Brittle(TwoLink):
        broken = False

        def regressor(self, q, qd, qd_r, qdd_r):
            if self.broken and raises and qd.any():
                raise np.linalg.LinAlgError
            return super().regressor(q, qd, qd_r, qdd_r) * (np.nan if self.broken else 1)

    agent = Agent(Brittle(estimate=[1, 1, 0.1, 1, 1]), limits=Limits(torque_rate=10), **START)
    commands = []
    for step in range(8):
        agent.model.broken = step == 4
        commands.append(agent.step(step / 200, [0, 0], [0.1, 0]))
    assert agent.fault.kind == "law_failed"
    assert np.abs(np.diff(commands, axis=0)).max() <= 0.05 + 1e-12
