"""A run's events on the time axis: faults, resets, and lost or restored edges."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leaderless_consensus.plotting.style import escape_math, new_figure
from leaderless_consensus.results.results import Results

#: Each kind's marker and colour.
_MARKS = {
    "fault": ("X", "#d00000"),
    "reset": ("o", "#009e73"),
    "link_lost": ("v", "#e69f00"),
    "link_back": ("^", "#0072b2"),
    "stopped": ("s", "#555555"),
    "restarted": (">", "#555555"),
    "activated": (">", "#009e73"),
    "deactivated": ("s", "#e69f00"),
    "joined": ("*", "#009e73"),
    "speed_scaling": ("P", "#56b4e9"),
}
_OTHER = ("d", "#cc79a7")


def mark_events(axes: Axes, results: Results) -> None:
    """Draw a thin line at each event."""
    for t, kind in {(round(event.t, 2), event.kind) for event in results.events}:
        axes.axvline(t, color=_MARKS.get(kind, _OTHER)[1], lw=0.7, ls=":", zorder=0)


def events_figure(results: Results) -> Figure | None:
    """The events of each agent. link_lost and link_back mark when it lost or regained a
    neighbour's messages.
    """
    if not results.events:
        return None
    names = list(dict.fromkeys([*results.scenario.agents, *(e.agent for e in results.events)]))
    names = [name for name in names if any(event.agent == name for event in results.events)]
    figure = new_figure(1, 1, width=7.2, height=min(0.9 + 0.22 * len(names), 12))
    (axes,) = figure.axes
    for kind in dict.fromkeys(event.kind for event in results.events):
        found = [(e.t, names.index(e.agent)) for e in results.events if e.kind == kind]
        marker, colour = _MARKS.get(kind, _OTHER)
        axes.plot(
            *zip(*found, strict=True), marker, color=colour, label=escape_math(kind), clip_on=False
        )
    axes.set(xlim=(0, results.t[-1]), ylim=(len(names) - 0.5, -0.5))
    axes.set_yticks(range(len(names)), [escape_math(textwrap.fill(n, 32)) for n in names])
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return figure
