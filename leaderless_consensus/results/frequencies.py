"""The disturbances' frequencies, as the results give them."""

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.control.laws.compensator import coefficients, frequencies, search_limit
from leaderless_consensus.control.laws.frequency_range import JointFrequencies, frequencies_in_range
from leaderless_consensus.control.settings import InternalModel
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block, has_own_law


def estimates_frequencies(block: Block) -> bool:
    """Tell whether an agent's law seeks any frequency. `none` and a user's own law do not."""
    adapts = block["control"]["adaptation"] != "none" and not has_own_law(block)
    return adapts and any(block["internal_model"]["sinusoids"])


class FrequencyEstimates:
    """Turns one agent's ϱ into frequencies. It needs the scenario alone, and no model."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        block = scenario.agents[name]
        self._counts: list[int] = block["internal_model"]["sinusoids"]
        self._estimated, self._limits = estimates_frequencies(block), None
        if self._estimated and block["control"]["adaptation"] == "composite":
            settings, config = InternalModel(**block["internal_model"]), scenario.agent_config(name)
            self._limits = search_limit(settings, len(self._counts), config["rate"]).tolist()

    def of_joint(self, joint: int, varrho: Array) -> JointFrequencies:
        """Return the frequencies of a joint's row of the trace's `varrho`."""
        varrho = varrho[: self._counts[joint]]
        if self._limits:
            return frequencies_in_range(varrho, self._limits[joint])
        found = frequencies(varrho) if self._estimated else [math.nan] * len(varrho)
        return JointFrequencies(found, math.nan)

    def summary(self, varrho: Sequence[Array] | Array) -> Block:
        """Return the keys of the agent's summary, for the ϱ of every joint."""
        joints = [self.of_joint(joint, row) for joint, row in enumerate(varrho)]
        return {
            "frequencies": [joint.found for joint in joints],
            "frequency_edges": [joint.edge for joint in joints],
        }


def saved_frequencies(scenario: Scenario, name: str, saved: Block) -> list[JointFrequencies]:
    """Return each joint's frequencies from an agent's entry in the summary of any release."""
    if "frequency_edges" not in saved:  # earlier releases saved an edge as a frequency
        varrho = [coefficients(np.array(joint, dtype=float)) for joint in saved["frequencies"]]
        saved = FrequencyEstimates(scenario, name).summary(varrho)
    edges = np.array(saved["frequency_edges"], dtype=float).tolist()
    return [
        JointFrequencies(np.array(found, dtype=float).tolist(), edge)
        for found, edge in zip(saved["frequencies"], edges, strict=True)
    ]
