"""The report's figures of the estimated parameters Θ̂, against the true Θ where that is known."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leaderless_consensus.plotting.panels import drawable, plot_error
from leaderless_consensus.plotting.style import MAX_NAMED, add_legend, line_styles, new_figure
from leaderless_consensus.plotting.timeline import mark_events
from leaderless_consensus.results.results import Results
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block, takes_positions
from leaderless_consensus.utils.text import listing

#: At most this many parameters get a plot of their own. One more plot sums up all of them.
_MAX_SHOWN = 11
_COLUMNS = 3


def parameter_figures(results: Results) -> Iterator[tuple[Figure, str]]:
    """Yield a figure and its caption for each kind of model, since each has its own Θ.

    Raises:
        NotRecordedError: If the run is of an earlier release.
    """
    kinds: dict[object, dict[str, Array]] = {}
    for name, block in results.scenario.agents.items():
        if not takes_positions(block):
            estimates = drawable(results.series(name, "parameters"))
            if np.isfinite(estimates).any():
                kind = block["model"]["type"], block["model"].get("class"), estimates.shape[1]
                kinds.setdefault(kind, {})[name] = estimates
    for estimates_of_kind in kinds.values():
        yield _figure(results, estimates_of_kind)


def _figure(results: Results, estimates: Mapping[str, Array]) -> tuple[Figure, str]:
    names, theta = list(estimates), np.array(list(estimates.values()))  # (agents, rows, p)
    size = theta.shape[-1]
    true = np.array([_true_parameters(results.scenario.agents[name], size) for name in names])
    first, last = _first_known(theta), _first_known(theta[:, ::-1])
    interest = np.fmax.reduce(np.abs(np.r_[last - first, last - true]), initial=0.0)
    shown = np.sort(np.argsort(-interest, kind="stable")[:_MAX_SHOWN])
    known = bool(np.isfinite(true).any())
    # The true values of many agents would hide each other.
    as_errors = len(names) > MAX_NAMED and bool(np.isfinite(true).all())
    figure, (*panels, total) = _grid(results, names, len(shown) + 1)
    styles = line_styles(list(results.scenario.agents))
    for axes, index in zip(panels, shown.tolist(), strict=True):
        values, goals = theta[..., index], true[:, index]
        if as_errors:
            values, goals = values - goals[:, None], np.full_like(goals, np.nan)
        for name, line, goal in zip(names, values, goals, strict=True):
            axes.plot(results.t, line, **styles[name])
            if np.isfinite(goal):
                axes.axhline(goal, color=styles[name]["color"], lw=0.8, ls="--")
        symbol = rf"\Theta_{{{index + 1}}}"
        axes.set_title(rf"$\hat{symbol} - {symbol}$" if as_errors else rf"$\hat{symbol}$")
    distances = np.linalg.norm(theta - (true if known else first)[:, None], axis=-1)
    for name, distance in zip(names, distances, strict=True):
        if known:
            plot_error(total, results.t, distance, **styles[name])
        else:
            total.plot(results.t, distance, **styles[name])
    total.set_title(r"$\|\hat\Theta - \Theta\|$" if known else r"$\|\hat\Theta - \hat\Theta(0)\|$")
    return figure, _caption(names, size, known=known, as_errors=as_errors)


def _true_parameters(block: Block, size: int) -> Array:
    given = block.get("plant", {}).get("parameters", ())
    return np.array(given, dtype=float) if len(given) == size else np.full(size, np.nan)


def _first_known(theta: Array) -> Array:
    """Return each agent's first row that was recorded, (agents, p)."""
    return theta[np.arange(len(theta)), np.isfinite(theta).all(-1).argmax(1)]


def _grid(results: Results, names: list[str], count: int) -> tuple[Figure, list[Axes]]:
    figure = new_figure(math.ceil(count / _COLUMNS), _COLUMNS, width=2.4, height=1.7)
    add_legend(figure, list(results.scenario.agents), names)
    for place, axes in enumerate(figure.axes):
        mark_events(axes, results)
        axes.set_visible(place < count)
        if place + _COLUMNS >= count:  # the lowest of its column
            axes.tick_params(labelbottom=True)
            axes.set_xlabel("time (s)")
    return figure, figure.axes[:count]


def _caption(names: list[str], size: int, *, known: bool, as_errors: bool) -> str:
    caption = f"The estimated parameters of {listing(names, 5)}"
    if as_errors:
        caption += ", less the true ones."
    else:
        caption += ". Dashed lines are the true ones." if known else ". No true ones are known."
    if size > _MAX_SHOWN:
        why = "moved most or ended farthest off" if known else "moved most"
        caption += f" Of the {size}, these are the {_MAX_SHOWN} that {why}."
    return (
        f"{caption} The last plot is the distance of the whole estimate from "
        f"{'the truth' if known else 'where it began'}. An arm can follow its motion with wrong "
        "estimates, since one motion seldom reveals every parameter."
    )
