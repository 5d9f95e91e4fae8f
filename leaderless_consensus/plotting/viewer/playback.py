"""The motion to play: each arm's joint positions and η over time, recorded or predicted."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from leaderless_consensus.analysis.check import check, with_findings
from leaderless_consensus.analysis.predicted_paths import predicted_paths
from leaderless_consensus.errors import ConsensusError, ScenarioError
from leaderless_consensus.results.results import Results
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array

#: The samples per second of a prediction.
_SAMPLE_RATE = 50
#: The most samples of a prediction. A long one gets fewer per second.
_MAX_SAMPLES = 20_000
#: A row with a value this large is from a run that diverged, and is not drawn.
_DIVERGED = 1e4
#: That bound rises by this much in each second, since the motion may drift.
_FASTEST_DRIFT = 100.0


@dataclass(frozen=True)
class Playback:
    """Every agent's q, (times, n), and η, (times, m), at the times `t`. All are finite."""

    scenario: Scenario
    title: str
    t: Array
    q: dict[str, Array]
    eta: dict[str, Array]
    notices: list[str]


def recorded(results: Results) -> Playback:
    """Return what a run did."""
    if len(results.t) < 2:
        raise ConsensusError(f"{results.folder} has fewer than two rows, so nothing moves")
    scenario = results.scenario
    q, eta = (
        {
            name: _without_bad_rows(results.t, results.series(name, field))
            for name in scenario.agents
        }
        for field in ("q", "eta")
    )
    return Playback(scenario, f"{scenario.name}, as it ran", results.t, q, eta, [])


def predicted(scenario: Scenario) -> Playback:
    """Return what a scenario would do, even if `check` refuses an arm's part in it."""
    findings = check(scenario)
    if "agents" not in findings:
        raise ScenarioError("\n".join(["There is no motion to show.", *findings["refusals"]]))
    scenario = with_findings(scenario, findings)
    arms = {name: build_agent(scenario.agent_config(name)).arm for name in scenario.agents}
    times, paths, etas = predicted_paths(scenario, arms=arms)
    t = np.linspace(0, times[-1], min(2 + int(_SAMPLE_RATE * times[-1]), _MAX_SAMPLES))
    q = {name: PchipInterpolator(times, path)(t) for name, path in paths.items()}
    eta = {name: PchipInterpolator(times, own)(t) for name, own in etas.items()}
    notices = [f"`check` refuses this: {refusal}" for refusal in findings["refusals"]]
    return Playback(scenario, f"{scenario.name}, predicted", t, q, eta, notices)


def _without_bad_rows(t: Array, series: Array) -> Array:
    """Put the last good row in place of each bad one, and the first in place of any before it."""
    good = np.abs(series).max(1) < _DIVERGED + _FASTEST_DRIFT * t
    if not good.any():
        return np.zeros_like(series)
    return series[np.maximum.accumulate(np.where(good, np.arange(len(good)), good.argmax()))]
