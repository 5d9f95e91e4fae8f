"""What is taken, refused or warned of in a description's text. No engine is needed."""

import math
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.errors import SettingError
from test.description.arms import ARM, LIMIT, edited, joint, link, mimic, plus

FORE = '<inertia ixx="0.001" iyy="0.008" izz="0.008" ixy="0" ixz="0" iyz="0"/>'
SOFT = LIMIT + '<safety_controller k_velocity="1" {}/>'


@pytest.mark.parametrize(
    "text",
    [
        edited("<limit ", '<limit drake:acceleration="10" '),
        plus('<gazebo><sensor:camera a="1 < 2">R&D &nbsp;</sensor:camera></gazebo>'),
        plus("<!-- ---- the end ---- -->", "<![CDATA[<link>]]>"),
        "\ufeff\n <!-- licence -->" + ARM + "\0 and a log line",
        edited('"40" velocity', '"40"velocity'),
        edited('<mass value="1"/>', '<mass value=" +1.e0 "/>'),
        edited('xyz="0.4 0 0"', 'xyz="  .4\t0\n0 "'),
        edited("<robot ", '<!DOCTYPE robot [<!ENTITY a "b">]><robot xmlns="http://ros.org" '),
        edited(LIMIT, LIMIT + '<dynamics D="1"/><calibration rising="x"/>'),
        edited('<link name="base"/>', '<link name="base"><inertial/><visual/></link>'),
    ],
    ids=range(10),
)
def test_loose_xml_gives_the_same_robot(text):
    robot = ReducedRobot(text)
    assert robot.urdf() == ReducedRobot(ARM).urdf() == ReducedRobot(robot.tree.text).urdf()
    assert ElementTree.fromstring(robot.tree.text).tag == "robot"
    assert not list(robot.warnings())


REFUSED = [
    *(
        (edited('value="1"', f'value="{bad}"'), "link 'fore' .line 14 .* unreadable <mass")
        for bad in ("1,5", "", "nan", "inf", "1e999", "1_0", "1 kg", "0x1", "１")
    ),
    (edited('value="1"', 'value="${m}"'), "That is Xacro"),
    (edited('value="1"', 'value="-1"'), "link 'fore' .line 14 .* mass of -1"),
    (edited('<mass value="1"/>', ""), "link 'fore' .line 12 .* no mass"),
    (edited('ixx="0.001"', 'ixx="0,001"'), "link 'fore' .line 15 .* ixx"),
    (edited("0.15 0 0", "0.15, 0, 0"), "link 'fore' .line 13 .* three finite numbers"),
    (edited("0.4 0 0", "0.4 0"), "joint 'elbow' .line 28 .* three finite numbers"),
    (edited('effort="40"', 'effort="4O"'), "joint 'elbow' .line 30 .* effort"),
    (edited('<axis xyz="0 1 0"/>', "<axis/>"), "joint 'elbow' .line 29 .* axis of length 0"),
    (edited(LIMIT, ""), "joint 'elbow' .line 25 .* no <limit>"),
    (edited(LIMIT, LIMIT + '<dynamics damping="-1"/>'), "'elbow' .* negative damping"),
    (edited(LIMIT, SOFT.format('soft_lower_limit="1" soft_upper_limit="-1"')), "'elbow' .* Swap"),
    (edited(LIMIT, SOFT.format('soft_lower_limit="3" soft_upper_limit="4"')), "soft limits out"),
    (edited('"revolute"', '"hinge"'), "'elbow' .* type 'hinge'"),
    (edited('"elbow"', '"shoulder"'), "line 25 .* name of the one at line 18"),
    (edited('name="elbow"', ""), "<joint> at line 25 .* no name"),
    (edited('link="upper"', 'link="uper"'), "'elbow' .line 26 .* Did you mean 'upper'"),
    (edited('<parent link="upper"/>', ""), "'elbow' .* no parent"),
    (edited('link="fore"', 'link="upper"'), "'elbow' .* same child as joint 'shoulder'"),
    (edited('link="base"', 'link="fore"'), "'shoulder' .* loop"),
    (plus(link("stray")), "link 'stray' .* not joined to 'base'"),
    (edited(LIMIT, mimic("sholder")), "'elbow' .* mimics 'sholder', which is no joint"),
    (edited(LIMIT, mimic("elbow")), "'elbow' .* mimics 'elbow'"),
    (edited("</inertial>", ""), "mismatched tag at line 17, in the <inertial> of line 12"),
    (ARM + joint("late", "fore"), "not valid XML"),
    (plus(*(joint(f"j{i}", f"j{i - 1}_" if i else "fore") for i in range(99))), "101 joints"),
    ("<sdf><model/></sdf>", "starts with <sdf>"),
    ("", "not valid XML"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_fault_is_refused_with_its_part_and_line(text, message):
    with pytest.raises(SettingError, match=message):
        ReducedRobot(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(' ixy="0"', ""), "link 'fore' (line 15 of the URDF) has no ixy"),
        (edited(LIMIT, LIMIT * 2), "joint 'elbow' (line 33 of the URDF) has a second <limit>"),
        (edited('<axis xyz="0 1 0"/>', '<axes xyz="0 1 0"/>'), "Did you mean <axis>?"),
        (edited('<origin xyz="0.4', '<orign xyz="0.4'), "Did you mean <origin>?"),
        (plus(joint("tip", "fore").replace(link("tip_"), '<link name="tip_"/>')), "moves no mass"),
        (plus(joint("a", "fore"), joint("b", "fore", mimic("c"))), "locked at 0; name the joint"),
        (plus(joint("a", "fore", mimic("elbow", 1, 6))), "leave 'elbow' no room"),
    ],
    ids=range(7),
)
def test_a_flaw_gets_one_warning_also_from_the_saved_text(text, message):
    robot = ReducedRobot(
        edited("<robot", "<!--\n\n\n--><robot", text) if "second" in message else text
    )
    (warning,) = robot.warnings()
    assert message in warning
    assert list(ReducedRobot(robot.tree.text).warnings()) == [warning]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(-20, 100), min_size=6, max_size=6))
def test_every_inertia_ends_up_possible_and_a_possible_one_is_kept(entries):
    xx, yy, zz, xy, xz, yz = np.array(entries) / np.repeat((1e3, 1e4), 3)
    text = f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="{xy}" ixz="{xz}" iyz="{yz}"/>'
    stated = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    used = ReducedRobot(ReducedRobot(edited(FORE, text)).urdf()).tree.links["fore"].inertia

    def slack(inertia):
        return np.linalg.eigvalsh(np.trace(inertia) / 2 * np.eye(3) - inertia)[0]

    assert slack(used) >= 0
    assert slack(stated) < 1e-9 or (used == stated).all()


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 1300), st.integers(0, 12), st.text('<>/"=&!-?0e. ax:', max_size=4))
def test_damaged_text_is_taken_or_refused_and_never_crashes(start, length, patch):
    text = plus(joint("level", "fore", mimic("elbow", -1)))
    with suppress(SettingError):
        robot = ReducedRobot(text[:start] + patch + text[start + length :])
        assert ReducedRobot(robot.tree.text).urdf(geometry=True) == robot.urdf(geometry=True)


@pytest.mark.parametrize(
    ("soft", "ends"),
    [
        ('soft_lower_limit="-0.7" soft_upper_limit="9"', (-0.7, 2.5)),
        ('soft_upper_limit="1"', (-2.5, 1)),
        ('soft_lower_limit="0" soft_upper_limit="0"', (-2.5, 2.5)),
        ("", (-2.5, 2.5)),
    ],
)
def test_soft_limits_only_narrow_the_range(soft, ends):
    elbow = ReducedRobot(edited(LIMIT, SOFT.format(soft))).limits[1]
    assert (elbow.lower, elbow.upper) == ends


@pytest.mark.parametrize(
    ("kind", "end", "suspected"),
    [
        ("revolute", 4 * math.pi, False),
        ("revolute", 170, True),
        ("revolute", 1e16, False),
        ("revolute", 0, True),
        ("continuous", 170, False),
        ("prismatic", 6, False),
        ("prismatic", 400, True),
    ],
)
def test_a_range_in_other_units_or_none_is_suspect(kind, end, suspected):
    limit = LIMIT.replace("2.5", str(end))
    suspects = ReducedRobot(plus(joint("last", "fore", limit, kind))).limits[2].suspects
    assert [suspect.key for suspect in suspects] == ["position"] * suspected
