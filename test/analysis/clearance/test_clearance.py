"""Clearance, against closed forms and against MuJoCo."""

import json
import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import check, load_scenario, simulate
from leaderless_consensus.analysis.predicted_paths import predicted_paths
from leaderless_consensus.cli.main import main
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.experiments.stress.stress import stress
from test.analysis.clearance.arms import (
    BALL,
    CUBE,
    arm,
    between,
    chain,
    drifting,
    link,
    mesh,
    pointer,
)
from test.support import needs_arms

pytestmark = needs_arms
pytest.importorskip("coal")


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_the_least_distance_is_mujocos(lab, seed):
    mujoco, rng = pytest.importorskip("mujoco"), np.random.default_rng(seed)

    def shape():
        a, b, c = rng.uniform(0.01, 0.3, 3)
        box, sphere = f'<box size="{a} {b} {c}"/>', f'<sphere radius="{a / 3}"/>'
        return rng.choice([box, sphere, f'<cylinder radius="{a / 3}" length="{b}"/>'])

    def words():
        return " ".join(map(str, rng.uniform(-0.4, 0.4, 3)))

    texts = [chain(link("l1"), link("l2", shape(), words(), words()), length=0.4) for _ in "ab"]
    places = [[0, 0, 0], [float(rng.uniform(0.5, 1.2)), 0.1, 0]]
    motions = rng.uniform(-1.2, 1.2, (2, 2, 2)).tolist()
    arms = (arm(u, p, 0, *m) for u, p, m in zip(texts, places, motions, strict=True))
    scenario = lab(*arms, stop_together=False)
    found, (times, paths, _) = between(check(scenario)), predicted_paths(scenario)

    world = mujoco.MjSpec()
    for name, text, place in zip("ab", texts, places, strict=True):
        frame = world.worldbody.add_frame(pos=place)
        frame.attach_body(mujoco.MjSpec.from_string(text).body("l1"), name, "")
    data = mujoco.MjData(model := world.compile())

    def distance(t):
        data.qpos = [np.interp(t, times, joint) for q in paths.values() for joint in q.T]
        mujoco.mj_kinematics(model, data)
        return max(mujoco.mj_geomDistance(model, data, 0, 1, 10, None), 0)

    assert distance(found["time"]) == pytest.approx(found["distance"], abs=3e-4)
    assert found["distance"] < min(map(distance, np.linspace(0, times[-1], 1000))) + 1e-3


def test_it_names_the_links_and_the_time(lab):
    """A ball swings past another, and is nearest at the end of its swing."""
    findings = check(lab(pointer(amplitude=[0.5]), pointer(BALL, yaw=0.625)))
    found = between(findings)
    assert found["distance"] == pytest.approx(2 * np.sin(0.125 / 2) - 0.1, abs=1e-3)
    assert np.sin(found["time"]) == pytest.approx(1, abs=3e-3)
    (refusal,) = findings["refusals"]
    assert "a's l1 and b's l1 come within" in refusal
    assert f"at {found['time']:.2f} s, and need a clearance of 30 mm" in refusal
    assert not check(lab(pointer(amplitude=[0.5]), pointer(yaw=0.625), clearance=0.02))["refusals"]


@pytest.mark.parametrize("yaw", [0.1234, 0.777, 1.9])
def test_a_thin_blade_cannot_pass_through_another_between_samples(lab, yaw):
    blade = '<box size="0.1 0.0001 0.1"/>'
    findings = check(lab(pointer(blade, amplitude=[3 / 1.1]), pointer(blade, yaw=yaw), clearance=0))
    assert "touch" in findings["refusals"][0]


def test_the_way_from_the_start_pose_counts(lab):
    assert not check(lab(pointer(), pointer(yaw=1)))["refusals"]
    assert "touch" in check(lab(pointer(plant={"q0": [2]}), pointer(yaw=1)))["refusals"][0]


def test_the_time_before_agreement_counts(lab):
    """Both end on a's small motion, but b sets out on its own wide one."""
    wide = {"proposal": {"frequency": 1, "amplitude": 10}, "control": {"blend": 0.1}}
    arms = pointer(), pointer(yaw=-1, amplitude=[0.2], **wide)
    assert not check(lab(*arms, observer={"mu2": 5}))["refusals"]
    findings = check(lab(*arms, observer={"mu2": 0.2}))
    assert "touch" in findings["refusals"][0]


def test_arms_that_are_apart_only_in_step_get_a_warning(lab, tmp_path, caplog):
    scenario = lab(pointer(amplitude=[0.5]), pointer(yaw=0.8, amplitude=[0.5]), duration=0.02)
    findings = check(scenario)
    assert between(findings)["distance"] == pytest.approx(2 * np.sin(0.4) - 0.1, abs=1e-3)
    assert not findings["refusals"]
    (warning,) = findings["warnings"]
    assert "a's l1 and b's l1 would overlap" in warning
    simulate(scenario, tmp_path / "out")
    assert caplog.text.count(warning) == 1
    assert not check(lab(pointer(amplitude=[0.5]), pointer(yaw=1.2, amplitude=[0.5])))["warnings"]


def test_an_arm_may_hold_at_a_rest_pose_that_is_off_its_path(lab):
    still = {"S0": [[0, 0], [0, 0]], "eta0": [1, 0], "plant": {"q0": [1]}}
    arms = [{**pointer(yaw=yaw, amplitude=[1]), **still} for yaw in (0, 1)]
    findings = check(lab(*({k: v for k, v in one.items() if k != "proposal"} for one in arms)))
    assert not findings["refusals"]
    assert "b at its rest pose" in findings["warnings"][0]


@pytest.mark.parametrize("kind", ["obj", "dae"])
def test_a_mesh_has_its_scale_and_its_unit(lab, tmp_path, kind):
    slab = pointer(mesh(tmp_path, kind, "0.2 -0.4 0.6", [np.add(CUBE, (0, 0, 1))]))
    for place, distance in ([1, 0, 0.6], 0.85), ([0, 1, 0.6], 0.75), ([0, 0, 2], 1.05):
        found = between(check(lab(slab, pointer(BALL, place))))
        assert found["distance"] == pytest.approx(distance, abs=1e-3)


def test_a_shape_wholly_inside_another_touches_it(lab, tmp_path):
    large, small = mesh(tmp_path), mesh(tmp_path, scale="0.1 0.1 0.1")
    pieces = mesh(tmp_path, cubes=[CUBE / 10 - 2, CUBE / 10])
    box = '<box size="1 1 1"/>'
    for shapes in (large, small), (small, large), (large, BALL), (box, small), (large, pieces):
        assert between(check(lab(*map(pointer, shapes))))["distance"] == 0


def test_a_shape_between_the_pieces_of_a_mesh_does_not(lab, tmp_path):
    jaws = mesh(tmp_path, cubes=[CUBE - (0, 0.7, 0), np.add(CUBE, (0, 0.7, 0))])
    found = between(check(lab(pointer(jaws), pointer())))
    assert found["distance"] == pytest.approx(0.15, abs=1e-3)


def test_an_arm_that_folds_into_itself_is_refused(lab):
    """Three bars overlap at their joints, and close to a triangle at 120°."""
    bars = chain(*(link(f"l{i}", '<box size="1.1 0.1 0.1"/>', "0.5 0 0") for i in (1, 2, 3)))
    square = check(lab(arm(bars, offset=[0, np.pi / 2, np.pi / 2], amplitude=[1, 0, 0])))
    assert not square["refusals"]
    assert square["clearance"]["itself"][0]["distance"] == pytest.approx(0.9, abs=1e-3)
    (refusal,) = check(lab(arm(bars, offset=[0, 1.7, 1.7], amplitude=[0, 0.5, 0.5])))["refusals"]
    assert "a's l1 and its l3 touch" in refusal


def test_links_that_always_overlap_are_left_out_and_named(lab):
    wrist = chain(link("l1", BALL, "0 0 0"), link("l2"), link("l3", BALL, "0 0 0"), length=0.01)
    findings = check(lab(arm(wrist, offset=[0, 0, 0], amplitude=[1, 1, 1])))
    assert not findings["refusals"]
    assert findings["clearance"]["overlapping"] == {"a": [["l1", "l3"]]}
    assert "no <collision> shape on l2" in findings["warnings"][0]


def test_two_mounts_may_overlap_but_an_arm_may_not_hit_one(lab):
    mounted = chain(link("l1", BALL), root=link("l0", '<box size="0.4 0.4 0.4"/>', "0 0 0"))
    assert not check(lab(arm(mounted), arm(mounted, [0, 0.3, 0])))["refusals"]
    (refusal,) = check(lab(arm(mounted), arm(mounted, [1, 0, 0])))["refusals"]
    assert "a's l1 and b's l0 touch" in refusal


def test_of_many_arms_the_nearest_and_all_that_are_too_near_are_given(lab):
    heights = 0, 5, 0.12, 9, 5.125, 20
    found = check(lab(*(pointer(BALL, [0, 0, z], amplitude=[0.3]) for z in heights)))["clearance"]
    pairs = {"".join(entry["arms"]): entry["distance"] for entry in found["between"]}
    assert pairs == pytest.approx({"ac": 0.02, "be": 0.025}, abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "reason"),
    [
        (None, "no <collision> shapes"),
        ('<mesh filename="package://no_such_package/a.stl"/>', "no_such_package.*from a topic"),
        ('<mesh filename="absent.stl"/>', "absent.stl is not at"),
        (f'<mesh filename="{__file__}"/>', "cannot be read"),
        ('<box size="1 1"/>', "needs 3 numbers"),
        ('<sphere radius="nan"/>', "has 'nan'"),
        ('<sphere radius="-1"/>', "negative"),
        ("<torus/>", "none of box"),
    ],
)
def test_an_unusable_shape_is_named(lab, shape, reason):
    findings = check(lab(pointer(), pointer(shape)))
    assert (findings["refusals"], findings["clearance"]["checked"]) == ([], ["a"])
    assert re.search(f"not checked for b: .*{reason}", findings["warnings"][0])


def test_a_missing_base_a_real_arms_start_and_missing_coal_are_named(lab, monkeypatch):
    loose, real = pointer(), pointer(driver={"compensates_gravity": False})
    del loose["model"]["base"]
    scenario = lab(real, loose)
    first, second = check(scenario)["warnings"]
    assert "for a: the way from where the real arm stands" in first
    assert "for b: there is no model.base" in second
    monkeypatch.setitem(sys.modules, "coal", None)
    assert "for a: Clearance needs the Python module coal" in check(scenario)["warnings"][0]


@pytest.mark.parametrize(("name", "reason"), [("five_arms", "two-link"), ("mixed_arms", "base")])
def test_a_scenario_with_no_bases_needs_no_coal_and_gets_no_warning(name, reason, monkeypatch):
    scenario = load_scenario(name)
    monkeypatch.setitem(sys.modules, "coal", None)
    findings = check(scenario)
    assert findings["refusals"] == findings["warnings"] == findings["clearance"]["checked"] == []
    assert reason in findings["clearance"]["not_checked"][0]["reason"]


def test_every_command_refuses(lab, tmp_path, capsys):
    scenario = lab(pointer(), pointer())
    for command in stress, lambda scenario: simulate(scenario, tmp_path / "out"):
        with pytest.raises(ScenarioError, match="touch"):
            command(scenario)
    assert main(["check", str(lab.path), "--json"])
    assert between(json.loads(capsys.readouterr().out))["distance"] == 0
    for command in "check", "run":
        assert main([command, str(lab.path)])
        assert "a's l1 and b's l1 touch" in capsys.readouterr().err


def test_the_shipped_circle_passes(capsys):
    assert not main(["check", "tool_circle"])
    text = capsys.readouterr().out
    assert "30 mm required, of panda, ur5" in text
    assert "panda_link5 with panda_link7" in text
    assert "Warning" not in text


def test_a_panda_with_its_hand_in_its_own_column_is_refused():
    folded = f"{{offset: [0, 0.3, 0, -3.0, 0, 0.8, 0], matrix: {[[0, 0]] * 7}}}"
    changes = f"agents.panda.output={folded}", "agents.ur5.model.base=null"
    (refusal,) = check(load_scenario("tool_circle", changes))["refusals"]
    assert re.search(r"panda's panda_link[01] and its \w+ touch", refusal)


def test_the_predicted_paths_are_those_of_a_simulation(tmp_path):
    scenario = load_scenario("tool_circle", ["duration=3", "defaults.plant.payload=null"])
    times, paths, _ = predicted_paths(scenario)
    results = simulate(scenario, tmp_path / "out")
    for name, q in paths.items():
        predicted = np.column_stack([np.interp(results.t, times, joint) for joint in q.T])
        assert np.abs(results.series(name, "q") - predicted).max() < 0.05


@pytest.mark.parametrize("speed", [0.7, -0.004])
def test_a_joint_that_turns_for_ever_is_checked_at_every_angle(lab, speed):
    still = drifting("continuous", (0, -2.3, 0), 0, yaw=np.pi / 2)
    findings = check(lab(drifting("continuous", (0, 0, 0), speed), still))
    assert between(findings)["distance"] == pytest.approx(0.2, abs=1e-3)
    assert np.sin(speed * between(findings)["time"]) == pytest.approx(-1, abs=1e-3)
    assert findings["refusals"] == findings["clearance"]["not_checked"] == []


def test_a_base_that_slides_is_followed_until_it_catches_up(lab):
    ahead = drifting("prismatic", (20, 0, 0), 0.4)
    findings = check(lab(drifting("prismatic", (0, 0, 0), 0.5), ahead))
    assert "touch" in findings["refusals"][0]
    assert between(findings)["time"] == pytest.approx(200, abs=1.1)


def test_only_the_arm_that_slides_is_named_as_followed_in_part(lab):
    arms = drifting("prismatic", (0, 0, 0), 0.5), drifting("prismatic", (0, 3, 0), 0)
    (omission,) = check(lab(*arms))["clearance"]["not_checked"]
    assert omission["arms"] == ["a"]


def test_bases_that_slide_in_formation_could_touch_only_out_of_step(lab):
    findings = check(lab(*(drifting("prismatic", (x, 0, 0), 0.5) for x in (0, 20))))
    assert findings["refusals"] == []
    assert between(findings)["distance"] == pytest.approx(19.9, abs=1e-3)
    assert "Out of step" in findings["warnings"][0]
    assert "slides for ever, and is followed for" in findings["warnings"][1]
    json.dumps(findings, allow_nan=False)
