"""Run a scenario in one process, step by step, exactly as the nodes do in lockstep."""

from collections.abc import Callable

import numpy as np

from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.agent_batch import build_batches, samples
from leaderless_consensus.simulation.network import SpeedNetwork, build_network
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.ticker import Ticker, step_nanoseconds


def run_sampled(
    scenario: Scenario,
    recorder: Recorder,
    plant: Plant | None = None,
    on_command: Callable[[float, Array], None] | None = None,
) -> None:
    """Simulate the whole duration into `recorder`. `on_command` gets each step's time and τ."""
    plant = plant or Plant(scenario)
    batches = build_batches(scenario, plant)
    network, speeds = build_network(scenario, batches), SpeedNetwork(scenario, batches)
    exchange, sample = Ticker(scenario.data["exchange_rate"]), Ticker(scenario.sample_rate)
    rate, steps, tau = scenario.rate, scenario.steps, np.empty(plant.size)
    for step in range(steps + 1):
        t = step_nanoseconds(step, rate) / 1e9
        speeds.deliver(t)
        network.deliver(t)
        state = plant.measure()
        for batch in batches:
            batch.step(t, state, tau)
            if batch.agent.events:
                batch.log_events(recorder)
        if on_command:
            on_command(t, tau.copy())
        speeds.send(t)
        if exchange.due(t):
            network.send(t)
        if sample.due(t):
            recorder.add(t, samples(batches), plant.truth(t))
        if step < steps:
            plant.advance(t, 1 / rate, tau)
