"""Rates, timeouts, clocks, topics and models that are each valid, but cannot work as given."""

import math
from collections.abc import Iterator

import numpy as np

from leaderless_consensus.analysis.model_properties import broken_properties
from leaderless_consensus.scenario.scenario import Scenario


def inconsistencies(scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for each conflict between settings, or else each flaw of a user's model."""
    yield from list(_conflicts(scenario)) or broken_properties(scenario)


def _conflicts(scenario: Scenario) -> Iterator[str]:
    commanders: dict[str, str] = {}
    clocks = set()
    for name, block in scenario.agents.items():
        driver = block.get("driver", {})
        rate = driver.get("rate", scenario.rate)
        clocks.add(driver.get("clock", "host"))
        if np.abs(np.linalg.eigvals(np.array(block["S0"], dtype=float))).max() > math.pi * rate:
            yield f"{name}: S0 is too fast to be sampled at {rate:g} Hz. Frequencies are in rad/s."
        if driver and not 3 / rate <= driver["timeout"] <= 1:
            yield f"{name}: driver.timeout is in seconds, and must lie in {3 / rate:.3g} to 1."
        topic = scenario.arm_topics(name)[1]
        if commanders.setdefault(topic, name) != name:
            yield f"{commanders[topic]} and {name} would both command {topic}. Give each its own."
    if len(clocks) > 1:
        yield "Some agents keep a simulator's time and some the host's. Use one driver.clock."
    gap = scenario.data.get("network", {}).get("delay", 0) + 1 / scenario.data["exchange_rate"]
    if scenario.data["edges"] and gap >= scenario.data["observer"]["timeout"]:
        yield (
            f"A neighbour's message is up to {gap:.3g} s old, and would be dropped. "
            "Raise observer.timeout or exchange_rate."
        )
