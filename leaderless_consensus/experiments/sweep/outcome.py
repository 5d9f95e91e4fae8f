"""The sentences that sum up a sweep, on the terminal and on its page."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from leaderless_consensus.experiments.sweep.grid import SEED, Grid, combinations, value_text
from leaderless_consensus.experiments.sweep.results import Setting, SweepResults
from leaderless_consensus.experiments.sweep.scenario_variant import Variant
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import counted


def outcome_lines(results: SweepResults) -> Iterator[str]:
    """Yield how many runs ended how, the first reason for each kind of failure, and the best."""
    counts = Counter(row["status"] for row in results.rows)
    endings = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    yield f"{counted(len(results.rows), 'run')}: {endings}."
    for status in counts:
        if status != "done":
            row = next(row for row in results.rows if row["status"] == status)
            values = _values_text({key: row[key] for key in results.grid})
            yield f"  First {status} ({values}): {' '.join(row['reason'].splitlines())}"
    done = [row for row in results.rows if row["status"] == "done"]
    if astray := sum(not (row["agreed"] and row["followed"]) for row in done):
        yield f"In {astray} of those that are done, the group did not agree or did not follow."
    if results.keys == [SEED]:
        if errors := Setting({}, results.rows).errors("tracking_error"):
            spread = f"{min(errors):.2e} to {max(errors):.2e} {results.unit}"
            yield f"Tracking error over the seeds: {spread}."
    elif best := results.best:
        yield f"Best setting: {_values_text(best.values)}"
        seeds = f", as the median of {len(best.rows)} seeds" * (len(best.rows) > 1)
        yield f"Its tracking error: {best.median('tracking_error'):.2e} {results.unit}{seeds}."
    elif done:
        yield "No setting is best, because each has a run that failed."


def _values_text(values: Block) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in values.items())


def idle_key_notes(grid: Grid, variants: Sequence[Variant]) -> Iterator[str]:
    """Yield a sentence for each key whose values all give the same run."""
    scenarios = [variant.scenario for variant in variants if variant.scenario]
    for key in (key for key, values in grid.items() if len(values) > 1):
        checksums: dict[str, set[str]] = {}
        for values, variant in zip(combinations(grid), variants, strict=True):
            checksums.setdefault(repr({**values, key: None}), set()).add(variant.checksum)
        if key == SEED and not any(map(_is_random, scenarios)):
            yield (
                "Varying seed changes nothing, because the scenario has no sensor noise and no "
                "random network. Set defaults.plant.noise, network.loss or network.jitter."
            )
        elif all(len(found) == 1 for found in checksums.values()):
            yield (
                f"Varying {key} changes nothing, because each value gives the same scenario. "
                "An agent's own keys replace those of `defaults`."
            )


def _is_random(scenario: Scenario) -> bool:
    network = scenario.data.get("network", {})
    noises = (agent["plant"].get("noise", {}) for agent in scenario.agents.values())
    noisy = any(np.any(level) for noise in noises for level in noise.values())
    return noisy or bool(network.get("jitter")) or 0 < network.get("loss", 0) < 1
