"""Single plots of a run."""

import pytest

from leaderless_consensus.plotting.panels import plot_field
from leaderless_consensus.plotting.style import new_figure
from test.motions import STEADY_TURN
from test.support import PAIR


@pytest.mark.parametrize(
    ("scenario", "seconds", "scale"),
    [(STEADY_TURN, 40, "symlog"), (STEADY_TURN, 3, "linear"), (PAIR, 3, "linear")],
)
def test_an_entry_that_drifts_far_does_not_flatten_the_others(run, scenario, seconds, scale):
    (axes,) = new_figure(1, 1, width=4, height=3).axes
    plot_field(axes, run(scenario, f"duration={seconds}", "trace_rate=2"), "eta", "η")
    assert axes.get_yscale() == scale
