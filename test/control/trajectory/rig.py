"""An agent that plans trajectories, on a simulated two-link arm."""

from typing import NamedTuple

import numpy as np

from leaderless_consensus import load_scenario
from leaderless_consensus.scenario.build import build_agent, build_group_speed
from leaderless_consensus.simulation.plants.plant import Plant
from test.support import PAIR

RATE = 200
#: The joints go round a circle of this radius in rad, at this many rad/s: so at 0.26 rad/s.
RADIUS, FREQUENCY = 0.2, 1.3
THETA = [0.9, 1.2, 0.2, 0.6, 0.3]


class Log(NamedTuple):
    t: np.ndarray
    q: np.ndarray
    qd: np.ndarray
    command: np.ndarray

    @property
    def error(self):
        phase = FREQUENCY * self.t[:, None] + (0, np.pi / 2)
        return np.abs(self.q - RADIUS * np.sin(phase)).max()

    @property
    def off_path(self):
        return np.abs(np.hypot(*self.q.T) - RADIUS).max()


class Rig:
    """`blocked` keeps the arm still, and `push` adds to each torque command."""

    def __init__(self, interface, plant, *settings):
        arm = {
            "S0": [[0, FREQUENCY], [-FREQUENCY, 0]],
            "eta0": [0, RADIUS],
            "control": {"interface": interface, "blend": 1},
            "model": {"type": "two_link", "estimate": THETA},
            "plant": {"parameters": THETA, "q0": [0, 0], **plant},
        }
        alone = "defaults=null", "edges=[]", "agents=null", f"agents.arm={arm}"
        scenario = load_scenario(PAIR, [*alone, f"rate={RATE}", *settings])
        self.agent, self.plant = build_agent(scenario.agent_config("arm")), Plant(scenario)
        self.speed = build_group_speed(self.agent, scenario.agent_config("arm"), in_step=True)
        self.control = self.agent.trajectory_control
        self.steps, self.blocked, self.push = 0, False, 0.0
        self._command, self._sends_plans = np.zeros(2), "trajectory_rate" in plant

    @property
    def t(self):
        return self.steps / RATE

    def run(self, seconds, stalled=False, after_step=lambda: None):
        """Advance the arm. While the agent is stalled, it follows the last thing that it got."""
        rows = []
        for _ in range(round(seconds * RATE)):
            state = self.plant.state.copy()
            self._command = self._without_agent(state) if stalled else self._step(state, after_step)
            rows.append((self.t, *state, self._command))
            self.plant.braked = {"arm"} if self.blocked else set()
            self.plant.advance(self.t, 1 / RATE, self._command + self.push)
            self.steps += 1
        return Log(*map(np.array, zip(*rows, strict=True)))

    def _step(self, state, after_step):
        self.speed.update(self.t)
        command = self.agent.step(self.t, *state)
        after_step()
        return command

    def _without_agent(self, state):
        plan = self.agent.trajectory
        if self.agent.servo:
            return plan.at(self.t)[0] if self._sends_plans else self._command
        return plan.effort_at(self.t) + (
            self.control.pid_gains * (plan.at(self.t)[:2] - state)
        ).sum(0)
