"""Integrate the paper's closed loop as one ordinary differential equation."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.prediction import ObserverNetwork
from leaderless_consensus.control.laws.gradient import GradientLaw
from leaderless_consensus.errors import RunError, ScenarioError
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.scenario.build import skip_probe
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.agent_batch import build_batches, samples
from leaderless_consensus.simulation.plants.geared_arm import drive_train_keys
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.simulation.plants.regressor_arm import RegressorArm
from leaderless_consensus.simulation.plants.two_link_arms import TwoLinkArms
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import has_path, takes_positions
from leaderless_consensus.utils.ticker import tick_index


class ClosedLoop:
    """The paper's equations in continuous time, for every agent at once:

        the plant (section II)             M q̈ + C q̇ + G = τ + d
        the observer (section III-A)       Ṡ = μ₁ Σ a (S_j − S),   η̇ = S η + μ₂ Σ a (η_j − η)
        the compensator (III-B and IV)     ξ̇ = M ξ + N τ,   Ż = M Z + N W
        the gradient law (section IV)      τ = −K s − ρ ω̂ + A ξ,   dω̂/dt = Λ⁻¹ ρᵀ s

    The compensator's M is its filter matrix, and Z stands in for the paper's ζ. The agents and the
    plant hold the state at which `derivative` was last evaluated.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.plant = Plant(scenario)
        self._engines = cast(list[tuple[TwoLinkArms | RegressorArm, slice]], self.plant.engines)
        self.batches = build_batches(scenario, self.plant)
        for batch in self.batches:
            skip_probe(batch.agent, scenario.agents[next(iter(batch.members))]["plant"])
        self._network = ObserverNetwork(scenario, Graph(scenario.neighbours))
        self._observers = self._network.initial.copy()
        index = {name: i for i, name in enumerate(scenario.agents)}
        self._rows = [
            np.reshape([index[name] for name in batch.members], batch.joints.shape[:-1])
            for batch in self.batches
        ]
        self._parts = [self.plant.state, self._observers]
        self._laws = [cast(GradientLaw, batch.agent.tracker.law) for batch in self.batches]
        for batch, law in zip(self.batches, self._laws, strict=True):
            self._parts += [batch.agent.tracker.compensator.state, law.omega]
        self._ends = np.cumsum([part.size for part in self._parts]).tolist()
        self.derivative(0.0, self.state())
        for agent in (batch.agent for batch in self.batches):
            agent.tracker.start(agent.target, agent.state, agent.arm.gain_scale)

    def state(self) -> Array:
        """Return q, q̇, every [S | η], and each batch's [Z | ξ] and ω̂, as one vector."""
        return np.concatenate([part.ravel() for part in self._parts])

    def derivative(self, t: float, x: Array) -> Array:
        """Return dx/dt, for an x that is laid out as in `state`."""
        for part, end in zip(self._parts, self._ends, strict=True):
            part[...] = x[end - part.size : end].reshape(part.shape)
        observers = self._observers
        observer_rates, motion = self._network.rates(observers)
        tau, omega_rates = np.empty(self.plant.size), []
        for batch, law, rows in zip(self.batches, self._laws, self._rows, strict=True):
            agent, own, gain_scale = batch.agent, observers[rows], batch.agent.arm.gain_scale
            agent.observer.S[...], agent.observer.eta[...] = own[..., :-1], own[..., -1]
            agent.state, tracker = self.plant.state[:, batch.joints], agent.tracker
            target = agent.output.apply(motion[:, rows])
            reference = tracker.reference.compute(target, agent.state, gain_scale.alpha_scale)
            tracker.compensator.update_outputs()
            omega_rates.append(law.continuous(agent.state, reference, tracker.compensator.outputs))
            torque = tracker.add_feedback(reference[2], gain_scale.sqrt_K_scale)
            tau[batch.joints] = agent.limiter.command[...] = torque
        qdd = np.empty(self.plant.size)
        for engine, joints in self._engines:
            qdd[joints] = engine.acceleration(t, self.plant.state[:, joints], tau[joints])
        rates = [self.plant.state[1], qdd, observer_rates]
        for batch, omega_rate in zip(self.batches, omega_rates, strict=True):
            agent, torque = batch.agent, batch.agent.limiter.command
            W = agent.arm.model.inverse_regressor(agent.state[0], agent.state[1], qdd[batch.joints])
            if failure := agent.arm.model_failure():
                raise RunError(f"the model of {', '.join(batch.members)} failed: {failure}")
            rates += [agent.tracker.compensator.derivative(W, torque), omega_rate]
        return np.concatenate([rate.ravel() for rate in rates])

    def integrate(self, duration: float, rate: float, rtol: float) -> Iterator[float]:
        """Yield `rate` times a second, with the agents and the plant set to that instant."""
        from scipy.integrate import DOP853  # slow to import, and seldom needed

        solver = DOP853(self.derivative, 0.0, self.state(), duration, rtol=rtol, atol=rtol / 100)
        self.derivative(0.0, solver.y)
        yield 0.0
        done = 0
        while solver.status == "running":
            failure = solver.step()
            self.plant.check_bounded(solver.t, solver.y[self.plant.size : 2 * self.plant.size])
            if solver.status == "failed":
                raise RunError(f"the solver failed at t = {solver.t:.3f} s: {failure}")
            for limiter in (batch.agent.limiter for batch in self.batches):
                np.maximum(limiter.peak, np.abs(limiter.command), out=limiter.peak)
            due = tick_index(solver.t, rate)
            if due > done:
                solution = solver.dense_output()
                for row in range(done + 1, due + 1):
                    self.derivative(row / rate, solution(row / rate))
                    yield row / rate
                done = due


def require_paper_assumptions(scenario: Scenario) -> None:
    """Raise a `ScenarioError` if the scenario has anything that the paper's equations lack."""
    for name, block in scenario.agents.items():
        plant = block["plant"]
        extras = {
            "an adaptation other than gradient": block["control"]["adaptation"] != "gradient",
            "control.interface: position": takes_positions(block),
            "plant.trajectory_rate": plant.get("trajectory_rate"),
            "a URDF model": block["model"]["type"] == "urdf",
            "network": scenario.data.get("network"),
            "events": scenario.data.get("events"),
            "stop_together": scenario.stop_together,
            "output.path": has_path(block),
            "limits": block.get("limits"),
            "plant.noise": plant.get("noise"),
            "plant.delay_steps": plant.get("delay_steps"),
            **dict.fromkeys(drive_train_keys(block), True),
        }
        if found := [extra for extra, present in extras.items() if present]:
            raise ScenarioError(
                f"--continuous integrates the paper's equations, but {name} has {', '.join(found)}"
            )


def run_continuous(scenario: Scenario, recorder: Recorder, rtol: float = 1e-8) -> None:
    """Integrate the whole duration into `recorder`."""
    loop = ClosedLoop(scenario)
    for t in loop.integrate(scenario.data["duration"], scenario.sample_rate, rtol):
        recorder.add(t, samples(loop.batches), loop.plant.truth(t))
