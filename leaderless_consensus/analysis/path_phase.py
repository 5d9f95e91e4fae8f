"""Whether the agreed motion has a phase, which an arm with a path needs."""

from collections.abc import Iterator

import numpy as np

from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.text import listing

#: The agreed η must keep this share of the largest proposal's size.
_MIN_SIZE = 0.05


def phase_refusals(scenario: Scenario, prediction: Prediction) -> Iterator[str]:
    """Yield a sentence if an arm has a path, and η does not go round a circle."""
    if not (names := listing(scenario.with_paths)):
        return
    S, largest = prediction.model, max(np.linalg.norm(b["eta0"]) for b in scenario.agents.values())
    if not np.allclose(S, -S.T):
        yield (
            f"The path of {names} needs S* = [[0, w], [-w, 0]], so that η goes round a circle. "
            "Give every agent a `proposal` in place of S0."
        )
    elif not largest:
        yield f"η stays at zero, and has no phase for the path of {names}. Set amplitude to 1."
    elif not np.linalg.norm(prediction.cycle(1)[0, 0]) > _MIN_SIZE * largest:
        yield (
            f"The proposals cancel, so η ends near zero, and has no phase for the path of {names}. "
            "Give them phases that are nearer to each other."
        )
