"""Rates, clocks, topics, joints and classes that are each valid, but cannot work as given."""

import math
from collections.abc import Iterator

import numpy as np

from leaderless_consensus.analysis.model_properties import broken_properties
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import has_own_law
from leaderless_consensus.utils.text import listing


def inconsistencies(scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for each conflict between settings, or else for a flaw of a user's class."""
    for test in (_conflicts, broken_properties, _failing_laws):
        if found := list(test(scenario)):
            yield from found
            return


def _failing_laws(scenario: Scenario) -> Iterator[str]:
    """Call each user's law once, with the arm at its rest pose."""
    failures: dict[str, list[str]] = {}
    for name, block in scenario.agents.items():
        if has_own_law(block):
            config = scenario.agent_config(name)
            agent = build_agent({**config, "control": {**config["control"], "probe": False}})
            agent.activate()
            with np.errstate(all="ignore"):
                agent.step(0, agent.output.offset, 0 * agent.output.offset)
            if failure := agent.tracker.law.failure:
                failures.setdefault(failure, []).append(name)
    for failure, names in failures.items():
        yield f"{listing(names)}: the law fails at its first step: {failure}"


def _conflicts(scenario: Scenario) -> Iterator[str]:
    yield from Robots(scenario).conflicts()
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
