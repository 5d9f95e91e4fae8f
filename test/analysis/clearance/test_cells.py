"""Whole cells: arms of one description, tables and tools, SRDFs and obstacles."""

import numpy as np
import pytest

from leaderless_consensus import check, load_scenario
from leaderless_consensus.errors import ScenarioError
from test.analysis.clearance.arms import BALL, arm, between, chain, drifting, link, mesh, pointer
from test.description.arms import case
from test.support import needs_arms

pytestmark = needs_arms
pytest.importorskip("coal")

JOINTS = {name: [f"{name}_j{i}" for i in range(1, 7)] for name in "ab"}


def own_joints(name, joints):
    """Overrides that give an agent of a case these joints, at rest."""
    output = {"offset": [0.3] * len(joints), "matrix": [[0, 0]] * len(joints)}
    model = f"agents.{name}.model"
    return f"{model}.tip=null", f"{model}.joints={joints}", f"agents.{name}.output={output}"


def test_two_arms_of_one_description_do_not_meet_each_others_locked_copy():
    findings = check(case("dual-arm-one-urdf"))
    assert findings["refusals"] == findings["warnings"] == []
    assert between(findings)["distance"] == pytest.approx(1.12, abs=1e-3)


def test_the_description_places_its_arms_with_no_base():
    (refusal,) = check(case("dual-arm-no-base"))["refusals"]
    assert "a's a_l" in refusal
    assert "touch" in refusal
    apart = [f"agents.{name}.model.base.position=[0, 0, {z}]" for name, z in (("a", 0), ("b", 3))]
    assert check(case("dual-arm-no-base", *apart))["refusals"] == []


def test_a_base_on_one_arm_of_two_gets_a_warning():
    findings = check(case("dual-arm-no-base", "agents.a.model.base.position=[0, 0, 0.8]"))
    assert findings["warnings"][0].startswith("a and b drive different joints of one description")


def test_a_joint_that_two_agents_would_drive_is_refused():
    (refusal,) = check(case("shared-torso"))["refusals"]
    assert refusal.startswith("a and b would both drive waist.")
    locked = *own_joints("a", JOINTS["a"]), *own_joints("b", JOINTS["b"])
    assert check(case("shared-torso", *locked))["refusals"] == []


@pytest.mark.parametrize("carrier", [["waist"], ["waist", *JOINTS["b"]]])
def test_a_joint_that_carries_another_agents_arm_is_refused(carrier):
    changes = *own_joints("a", JOINTS["a"]), *own_joints("b", carrier)
    (refusal,) = check(case("shared-torso", *changes))["refusals"]
    assert refusal.startswith("b's joint waist carries a's arm")


@pytest.mark.parametrize("count", [3, 6])
def test_copies_of_an_arm_with_no_base_are_robots_of_their_own(count):
    changes = *own_joints("a", JOINTS["a"]), *own_joints("b", JOINTS["a"][:count])
    findings = check(case("dual-arm-no-base", *changes))
    assert findings["refusals"] == findings["clearance"]["checked"] == []


def test_a_table_in_the_urdf_needs_the_full_clearance():
    findings = check(case("table-near-by-design"))
    (entry,) = findings["clearance"]["itself"]
    assert (entry["distance"], entry["needed"]) == pytest.approx((0.008, 0.05), abs=1e-3)
    assert "need a clearance of 50 mm" in findings["refusals"][0]
    assert check(case("table-near-by-design", "agents.a.output.offset.1=0.8"))["refusals"] == []


def test_a_tool_may_not_hit_the_link_one_joint_away():
    (refusal,) = check(case("tool-hits-forearm"))["refusals"]
    assert "a's fore and its torch touch" in refusal
    assert check(case("tool-hits-forearm", "agents.a.output.offset.1=1"))["refusals"] == []


def srdf(tmp_path, body):
    (path := tmp_path / "arm.srdf").write_text(f'<robot name="r">{body}</robot>')
    return f"agents.a.model.srdf={path}"


@pytest.mark.parametrize(
    ("body", "refused"),
    [
        ('<disable_collisions link1="torch" link2="fore" reason="Never"/>', False),
        ('<disable_collisions link1="hand" link2="fore"/>', True),
        ('<disable_default_collisions link="fore"/>', False),
        (
            '<disable_default_collisions link="fore"/>'
            '<enable_collisions link1="fore" link2="torch"/>',
            True,
        ),
    ],
)
def test_an_srdf_disables_pairs_and_a_saved_scenario_keeps_them(tmp_path, body, refused):
    text = case("tool-hits-forearm", srdf(tmp_path, body)).to_yaml()
    (tmp_path / "arm.srdf").unlink()
    (tmp_path / "saved.yaml").write_text(text)
    assert bool(check(load_scenario(tmp_path / "saved.yaml"))["refusals"]) == refused


def test_an_srdf_disables_pairs_between_the_arms_of_one_robot(tmp_path):
    body = "".join(f'<disable_default_collisions link="a_l{i}"/>' for i in range(1, 7))
    assert check(case("dual-arm-no-base", srdf(tmp_path, body)))["refusals"] == []


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("", "has no <disable_collisions>"),
        ('<disable_collisions link1="left_fore" link2="torch"/>', "It names 'left_fore'"),
        ("<group>", "not valid XML"),
    ],
)
def test_an_srdf_that_does_not_fit_is_named(tmp_path, body, words):
    with pytest.raises(ScenarioError, match=f"model.srdf.*{words}"):
        case("tool-hits-forearm", srdf(tmp_path, body))


def test_a_makers_srdf_is_read():
    path = "package://example-robot-data/robots/panda_description/srdf/panda.srdf"
    scenario = load_scenario("tool_circle", [f"agents.panda.model.srdf={path}"])
    assert ["panda_link0", "panda_link1"] in scenario.agents["panda"]["model"]["srdf"]


def test_an_obstacle_is_measured_where_it_stands_in_the_world(lab):
    """The ball's swing ends along y, where a turned wall has its face 1.2 m from the base."""
    swing = pointer(BALL, (2, 0, 0), np.pi / 2 - 0.5, amplitude=[0.5])
    wall = {"box": [0.2, 3, 3], "position": [2, 1.3, 0], "rpy": [0, 0, np.pi / 2]}
    findings = check(lab(swing, obstacles={"wall": wall}, clearance=0.2))
    (entry,) = findings["clearance"]["obstacles"]
    assert entry["distance"] == pytest.approx(0.15, abs=1e-3)
    assert "a's l1 and the obstacle wall come within 15" in findings["refusals"][0]
    assert check(lab(swing, obstacles={"wall": wall}))["refusals"] == []


def test_a_mesh_is_found_beside_the_scenario_and_one_in_millimetres_is_not_excused(lab):
    mesh(lab.path.parent)
    fixture = {"mesh": "cubes1.obj", "scale": 0.2, "position": [1, 0, 0.5]}
    (entry,) = check(lab(pointer(), obstacles={"fixture": fixture}))["clearance"]["obstacles"]
    assert entry["distance"] == pytest.approx(0.35, abs=1e-3)
    (refusal,) = check(lab(pointer(), obstacles={"all": {**fixture, "scale": 200}}))["refusals"]
    assert "a's l1 and the obstacle all touch" in refusal
    far = check(
        lab(pointer(), obstacles={"far": {**fixture, "scale": 200, "position": [0, 0, -9]}})
    )
    assert "the obstacle far reaches 100 m from its origin" in far["warnings"][0]
    (refusal,) = check(lab(pointer(), obstacles={"lost": {"mesh": "lost.stl"}}))["refusals"]
    assert "The obstacle lost cannot be checked: the mesh lost.stl is not at" in refusal


def test_only_what_an_arm_stands_on_may_be_near_a_link_that_cannot_get_away(lab):
    table = {"table": {"box": [4, 4, 0.1], "position": [0, 0, -0.11]}}
    foot = link("l0", '<box size="0.12 0.12 0.12"/>', "0 0 0")
    assert check(lab(arm(chain(link("l1", BALL), root=foot)), obstacles=table))["refusals"] == []
    assert "come within 10 mm" in check(lab(pointer(), obstacles=table))["refusals"][0]


def test_a_lone_arm_stands_at_the_origin_and_several_need_their_bases(lab):
    loose, block = pointer(), {"block": {"box": [0.1, 0.1, 0.1], "position": [1, 0, 0]}}
    del loose["model"]["base"]
    assert "touch" in check(lab(loose, obstacles=block))["refusals"][0]
    assert "no model.base" in check(lab(loose, loose, obstacles=block))["warnings"][0]


def test_a_base_that_slides_is_followed_up_to_a_far_obstacle(lab):
    wall = {"wall": {"box": [0.1, 1, 1], "position": [25, 0, 0]}}
    findings = check(lab(drifting("prismatic", (0, 0, 0), 0.5), obstacles=wall))
    assert findings["clearance"]["obstacles"][0]["time"] == pytest.approx(48, abs=0.3)
    assert "touch" in findings["refusals"][0]


@pytest.mark.parametrize(
    ("obstacle", "words"),
    [
        ({"position": [0, 0, 0]}, "needs either box or mesh"),
        ({"box": [1, 1, 1], "mesh": "a.stl"}, "needs either box or mesh"),
        ({"box": [1, 1, 1], "scale": 2}, "is for a mesh"),
        ({"box": [1, 0, 1]}, "must be above 0"),
        ({"bx": [1, 1, 1]}, "did you mean 'box'"),
    ],
)
def test_a_bad_obstacle_is_named(lab, obstacle, words):
    with pytest.raises(ScenarioError, match=f"obstacles.table.*{words}"):
        lab(pointer(), obstacles={"table": obstacle})


def test_an_obstacle_in_millimetres_gets_a_warning(lab):
    findings = check(lab(pointer(), obstacles={"table": {"box": [1600, 800, 40]}}))
    assert "obstacles.table.box has 1600, which looks like millimetres" in findings["warnings"][0]
