"""Which chains of a description `init` takes for arms."""

import pytest

from leaderless_consensus import load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.description.chains import find_arms
from leaderless_consensus.description.tree import read_tree
from test.description.arms import CASES, LIMIT
from test.support import needs_arms


def robot(*rows):
    """Each row is a link, and the joints in a row from it. A joint's child has its name."""
    parts = ['<link name="base"/>']
    for parent, *names in map(str.split, rows):
        for before, name in zip([parent, *names], names, strict=False):
            kind = "prismatic" if name in ("lift", "x", "y") else "revolute"
            parts.append(
                f'<link name="{name}"/><joint name="{name}" type="{kind}"><parent link="{before}"/>'
                f'<child link="{name}"/>{LIMIT}</joint>'
            )
    return read_tree(f'<robot name="r">{"".join(parts)}</robot>')


@pytest.mark.parametrize(
    ("rows", "arms"),
    [
        (["base w1", "base c1 c2", "base a b c d e f"], ["a b c d e f"]),
        (["base a b c d e f", "b camera", "f f1", "f f2"], ["a b c d e f"]),
        (["base lift a b c d", "lift pan tilt"], ["a b c d"]),
        (["base lift a b c"], ["lift a b c"]),
        (["base waist a b c d", "waist e f g h", "waist pan tilt"], ["a b c d", "e f g h"]),
        (["base a b c d e f", "f t1 t2 t3 t4", "f i1 i2 i3"], ["a b c d e f"]),
        (["base x y", "y f1", "y f2"], ["x y"]),
        (["base a b c", "base d e f g h i j"], ["a b c", "d e f g h i j"]),
        (["base a", "base b"], ["a", "b"]),
    ],
)
def test_arms_are_told_from_wheels_heads_and_fingers(rows, arms):
    assert find_arms(robot(*rows)) == [arm.split() for arm in arms]


@needs_arms
def test_init_finds_the_arm_on_a_mobile_base_and_names_the_rest(tmp_path, capsys):
    urdf, out = CASES / "init-mobile-base/robot.urdf", tmp_path / "lab.yaml"
    assert main(["init", "--urdf", str(urdf), "--out", str(out)]) == 0
    (agent,) = load_scenario(out).agents.values()
    assert agent["model"]["joints"] == ["shoulder", "elbow"]
    assert "Locked: drive_l, drive_r, lift, pan." in capsys.readouterr().out
