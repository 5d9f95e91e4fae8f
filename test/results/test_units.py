import pytest

from leaderless_consensus.plotting.report_figures import motion_figure, torques_figure
from leaderless_consensus.results.outcome import describe_outcome
from leaderless_consensus.results.units import joint_units
from test.own_classes import OWN_MODEL, own_pair

RAIL = '<robot><joint name="x" type="prismatic"/><joint name="pan" type="revolute"/></robot>'
ON_A_RAIL = {"model": {"joints": ["x", "pan"], "urdf": RAIL}}
GANTRY = {"model": {"joints": ["x"], "revolute": [False]}}


@pytest.mark.parametrize(
    ("agents", "joint", "unit"),
    [
        ([ON_A_RAIL], None, "rad or m"),
        ([GANTRY], None, "m"),
        ([ON_A_RAIL, GANTRY], 0, "m"),
        ([ON_A_RAIL, GANTRY], 1, "rad"),
        ([{"model": {"joints": ["joint1", "joint2"]}}], None, "rad"),
    ],
)
def test_the_unit_follows_the_kind_of_joint(agents, joint, unit):
    assert joint_units(agents, joint).position == unit


def test_a_joint_that_slides_is_shown_in_metres_and_newtons(run, tmp_path):
    sliding = "defaults.model.revolute=[false, true]"
    results = run(own_pair(tmp_path), OWN_MODEL, sliding, "duration=0.5")
    figures = motion_figure(results), torques_figure(results)
    labels = [axes.get_ylabel().split()[-1] for figure in figures for axes in figure.axes]
    assert labels == ["(m)", "(rad)", "(N)", "(N·m)"]
    assert " N·m or N." in describe_outcome(results)
