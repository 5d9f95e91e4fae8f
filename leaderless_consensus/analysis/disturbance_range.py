"""Compare a simulated arm's disturbances with the frequencies that its agent is set up for."""

from collections.abc import Iterator

from leaderless_consensus.control.laws.compensator import search_limit
from leaderless_consensus.control.settings import InternalModel
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import takes_positions
from leaderless_consensus.utils.text import listing


def frequency_advice(scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for the agents whose composite law cannot find their plant's frequencies."""
    too_fast, filtered = {}, []
    for name, block in scenario.agents.items():
        if takes_positions(block) or block["control"]["adaptation"] != "composite":
            continue
        settings = InternalModel(**block["internal_model"])
        if settings.max_frequency and settings.filter is not None:
            filtered.append(name)
        joints = block.get("plant", {}).get("disturbance", ())
        waves = [wave for joint in joints for wave in joint.get("sinusoids") or ()]
        highest = max((abs(wave.get("omega", 0)) for wave in waves), default=0)
        if highest and highest > search_limit(settings, len(joints), scenario.rate).max():
            too_fast[name] = highest
    if too_fast:
        yield (
            f"A disturbance on {listing(list(too_fast))} is too fast to be cancelled. "
            f"Set internal_model.max_frequency to {max(too_fast.values()):g}."
        )
    if filtered:
        yield (
            f"internal_model.filter of {listing(filtered)} replaces the filter that max_frequency "
            "would place. Set it to null."
        )
