"""A pickled or copied agent goes on exactly as the original does."""

import copy
import pickle

import numpy as np
import pytest

from leaderless_consensus import Agent, TwoLink, load_scenario
from leaderless_consensus.scenario.build import build_agent
from test.support import needs_arms

COPIERS = [copy.deepcopy, lambda agent: pickle.loads(pickle.dumps(agent))]


def drive(agent, steps):
    commands = []
    for step in steps:
        if step in (150, 160):
            (agent.deactivate if step == 150 else agent.activate)()
        noise = np.random.default_rng(step).normal(0, 1e-3, agent.state.shape)
        commands.append(agent.step(step / 500, *(agent.target[:2] + noise)))
    return np.array(commands)


@pytest.mark.parametrize("copier", COPIERS, ids=["deepcopy", "pickle"])
@pytest.mark.parametrize(
    ("scenario", "name", "settings"),
    [
        ("five_arms", "arm1", []),
        ("five_arms_composite", "arm1", []),
        ("five_arms", "arm1", ["defaults.control.interface=position"]),
        pytest.param("mixed_arms", "panda", [], marks=needs_arms),
        pytest.param("mixed_arms", "ur5", ["defaults.plant.trajectory_rate=250"], marks=needs_arms),
    ],
)
def test_a_copy_made_in_the_middle_of_a_fit_gives_the_same_commands(
    copier, scenario, name, settings
):
    agent = build_agent(load_scenario(scenario, settings).agent_config(name))
    agent.step(-0.002, agent.output.offset, 0 * agent.output.offset)
    drive(agent, range(93))
    twin = copier(agent)
    first = drive(agent, range(93, 200))
    assert drive(twin, range(93, 200)) == pytest.approx(first, abs=1e-11)
    assert twin.mode is agent.mode
    assert np.ptp(first, axis=0).min() > 0


def test_an_agent_with_a_model_that_cannot_be_pickled_is_still_copied():
    class Local(TwoLink):
        pass

    agent = Agent(Local(), S0=[[0, 1], [-4, 0]], eta0=[0.2, 0], rate=500)
    twin = copy.deepcopy(agent)
    assert twin.model is not agent.model
    assert (drive(twin, range(30)) == drive(agent, range(30))).all()
