"""Run a scenario in one process, step by step, exactly as the nodes do in lockstep."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.group import build_groups, samples
from leaderless_consensus.simulation.link import Link
from leaderless_consensus.simulation.plant import Plant
from leaderless_consensus.ticker import Ticker, step_nanoseconds


def run_sampled(
    scenario: Scenario,
    recorder: Recorder,
    plant: Plant | None = None,
    on_command: Callable[[float, Array], None] | None = None,
) -> None:
    """Simulate the whole duration into `recorder`. `on_command` gets each step's time and τ."""
    plant = plant or Plant(scenario)
    groups = build_groups(scenario, plant)
    places = {name: (g.agent, member) for g in groups for name, member in g.members.items()}
    links = [
        (sender, Link(sender, scenario.agent_config(name)), *places[name])
        for name, senders in scenario.neighbours.items()
        for sender in senders
    ]
    exchange, trace = Ticker(scenario.data["exchange_rate"]), Ticker(scenario.data["trace_rate"])
    rate, steps, busy = scenario.rate, scenario.steps, links
    for step in range(steps + 1):
        t = step_nanoseconds(step, rate) / 1e9
        for sender, link, agent, member in busy:
            for message in link.arrivals(t):
                agent.receive(sender, message, member, now=t)
        busy = [wiring for wiring in busy if wiring[1].busy]
        state = plant.measure()
        tau = np.empty(plant.size)
        for group in groups:
            group.downtime.apply(t)
            own = state.take(group.joints, 1)
            tau[group.joints] = group.agent.step(t, own[0], own[1])
            if group.agent.events:
                group.log_events(recorder)
        if on_command:
            on_command(t, tau)
        if exchange.due(t):
            messages = {name: agent.message(member) for name, (agent, member) in places.items()}
            for sender, link, _, _ in links:
                link.send(messages[sender], t)
            busy = links
        if trace.due(t):
            recorder.add(t, samples(groups), plant.truth(t))
        if step < steps:
            plant.advance(t, 1 / rate, tau)
