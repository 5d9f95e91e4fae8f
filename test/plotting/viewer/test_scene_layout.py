"""What is drawn and where, with no browser."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial.transform import Rotation

pytest.importorskip("viser", reason="needs the `view` extra")

import trimesh

from leaderless_consensus import load_scenario
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.plotting.viewer.playback import predicted, recorded
from leaderless_consensus.plotting.viewer.scene_layout import FOV, SceneLayout
from leaderless_consensus.plotting.viewer.visual_meshes import link_meshes
from leaderless_consensus.results.results import Results
from test.description.arms import ARM, CASES, case
from test.description.test_shapes import collada
from test.motions import STEADY_TURN
from test.support import PAIR, ROOT, needs_arms

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n"
RED = '<material name="red"/>'


def drawn(visual, folder="."):
    """Return a link's shape as the browser gets it, or None, and the problems."""
    red = '<material name="red"><color rgba="1 0 0 1"/></material>'
    urdf = f'<robot>{red}<link name="a"><visual>{visual}</visual></link></robot>'
    shapes, problems = link_meshes(urdf, {"folder": str(folder)})
    if not shapes:
        return None, problems
    return trimesh.load_scene(io.BytesIO(shapes["a"].export(file_type="glb")), "glb"), problems


@needs_arms
def test_a_position_arm_is_predicted_as_it_moves_with_no_inertia_and_no_speed_limit(run, tmp_path):
    (tmp_path / "bare.urdf").write_text(ARM.replace("inertial>", "other>"))
    keys = (
        f"model.path={tmp_path}/bare.urdf",
        "model.armature=[0, 0.1]",
        "control.interface=position",
    )
    overrides = [f"defaults.{key}" for key in (*keys, "limits.velocity=[null, null]")]
    results = run(CASES / "tilted-gravity/case.yaml", *overrides, "duration=3")
    ran, foreseen = recorded(results), predicted(results.scenario)
    for name, q in ran.q.items():
        expected = np.transpose([np.interp(ran.t, foreseen.t, one) for one in foreseen.q[name].T])
        assert np.ptp(q) > 0.1
        assert np.abs(q - expected).max() < 0.02
    assert SceneLayout(foreseen).notices == SceneLayout(ran).notices


def colour(scene):
    (mesh,) = scene.geometry.values()
    return mesh.visual.material.baseColorFactor[:3].tolist()


@given(st.lists(st.floats(0.1, 2), min_size=9, max_size=9))
def test_a_box_has_its_size_and_origin(numbers):
    size, xyz, rpy = parts = np.reshape(numbers, (3, 3))
    words = [" ".join(map(str, part)) for part in parts]
    text = '<geometry><box size="{}"/></geometry><origin xyz="{}" rpy="{}"/>'
    half = np.abs(Rotation.from_euler("xyz", rpy).as_matrix()) @ size / 2
    assert np.allclose(drawn(text.format(*words))[0].bounds, [xyz - half, xyz + half], atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "extents"),
    [
        ('sphere radius="0.2"', [0.4] * 3),
        ('cylinder radius="0.1" length="3"', [0.2, 0.2, 3]),
    ],
)
def test_round_primitives(shape, extents):
    scene, _ = drawn(f"<geometry><{shape}/></geometry>{RED}")
    assert np.allclose(scene.extents, extents)
    assert colour(scene) == [255, 0, 0]


@needs_arms
def test_meshes_keep_their_scale_unit_and_own_colour(tmp_path):
    box = trimesh.creation.box()
    box.export(tmp_path / "plain.STL", "stl")
    box.export(tmp_path / "plain.ply")
    box.export(tmp_path / "plain.glb")
    (tmp_path / "blue.dae").write_text(collada(box.triangles, unit=0.001, rgba="0 0 1 1"))
    (tmp_path / "plain.obj").write_text(TRIANGLE)
    (tmp_path / "green.obj").write_text(f"mtllib green.mtl\n{TRIANGLE}")
    (tmp_path / "green.mtl").write_text("newmtl m\nKd 0 1 0\n")
    for name, extents, rgb in (
        ("plain.STL", [2, 3, 4], [255, 0, 0]),
        ("blue.dae", [0.002, 0.003, 0.004], [0, 0, 255]),
        ("plain.ply", [2, 3, 4], [255, 0, 0]),
        ("plain.glb", [2, 3, 4], [255, 0, 0]),
        ("plain.obj", [2, 3, 0], [255, 0, 0]),
        ("green.obj", [2, 3, 0], [0, 255, 0]),
    ):
        mesh = f'<geometry><mesh filename="{name}" scale="2 -3 4"/></geometry>'
        scene, problems = drawn(mesh + RED, tmp_path)
        assert (problems, colour(scene)) == ([], rgb), name
        assert np.allclose(scene.extents, extents), name


@needs_arms
def test_a_mesh_keeps_its_texture_or_the_colours_of_its_vertices(tmp_path):
    Image.new("RGB", (4, 4), (0, 255, 0)).save(tmp_path / "green.png")
    (tmp_path / "m.mtl").write_text("newmtl m\nmap_Kd green.png\n")
    (tmp_path / "m.obj").write_text(f"mtllib m.mtl\n{TRIANGLE}")
    trimesh.load_scene(tmp_path / "m.obj").export(tmp_path / "embedded.glb")
    for name in ("m.obj", "embedded.glb"):
        scene, _ = drawn(f'<geometry><mesh filename="{name}"/></geometry>{RED}', tmp_path)
        (mesh,) = scene.geometry.values()
        assert mesh.visual.material.baseColorTexture.getpixel((0, 0))[:3] == (0, 255, 0), name
        assert np.allclose(mesh.visual.uv, 0), name
    box = trimesh.creation.box()
    box.visual.vertex_colors = [0, 0, 255, 255]
    for name in ("m.ply", "m.glb"):
        box.export(tmp_path / name)
        scene, _ = drawn(f'<geometry><mesh filename="{name}"/></geometry>{RED}', tmp_path)
        (mesh,) = scene.geometry.values()
        assert (mesh.visual.vertex_colors == [0, 0, 255, 255]).all(), name


@needs_arms
@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ('<mesh filename="absent.stl"/>', "absent.stl is not at"),
        ('<mesh filename="bad.dae"/>', "bad.dae"),
        ('<mesh filename="bad.stl"/>', "bad.stl"),
        ('<box size="1 nan"/>', "needs 3 numbers in size, and has '1 nan'"),
        ("", "none of box, sphere, cylinder, capsule and mesh"),
    ],
)
def test_a_bad_visual_is_named_and_left_out(shape, words, tmp_path):
    for name in ("bad.dae", "bad.stl"):
        (tmp_path / name).write_text("no mesh")
    scene, (problem,) = drawn(f"<geometry>{shape}</geometry>", tmp_path)
    assert scene is None
    assert words in problem


@pytest.fixture
def no_meshes(monkeypatch):
    """Reading a real arm's takes seconds."""

    def absent(model, uri):
        raise ScenarioError("not here")

    monkeypatch.setattr("leaderless_consensus.description.shapes.find_mesh", absent)


@needs_arms
def test_the_links_of_tool_circle_draw_its_circle_in_view(no_meshes):
    layout = SceneLayout(predicted(load_scenario("tool_circle")))
    late = np.flatnonzero(layout.t > layout.t[-1] - 5.7)[::4]
    for arm, link, x in zip(layout.arms, ("panda_hand_tcp", "tool0"), (0, 1.5), strict=True):
        poses, sticks = zip(*(arm.visual.pose(q) for q in arm.q[late]), strict=True)
        tool = np.array([pose[link][:3, 3] for pose in poses])
        assert np.allclose(np.ptp(tool, axis=0), [0, 0.2, 0.2], atol=2e-3)
        assert np.allclose(tool, arm.reference_path[late], atol=1e-3)
        assert np.allclose(tool, arm.tool_path[late])
        assert np.isclose(np.reshape(sticks[0], (-1, 3)) + arm.shift, [x, 0, 0]).all(1).any()
    (notice,) = layout.notices
    assert notice.startswith("Drawn as stick figures: panda (link 'panda_link0': not here, and")
    eye, aim = layout.camera(aspect=1)
    rays, ahead = layout.points - eye, (aim - eye) / np.linalg.norm(aim - eye)
    assert FOV / 4 < np.arccos(rays @ ahead / np.linalg.norm(rays, axis=1)).max() < FOV / 2**0.5


@needs_arms
def test_a_path_out_of_reach_is_shown_with_its_refusal(no_meshes):
    far = "defaults.output.matrix=[[0, 0], [1, 0], [0, 1]]"
    layout = SceneLayout(predicted(load_scenario("tool_circle", [far])))
    assert layout.notices[0].startswith("`check` refuses this: ")
    assert np.isfinite(layout.points).all()
    assert (
        np.linalg.norm(layout.arms[0].tool_path - layout.arms[0].reference_path, axis=1).max() > 0.3
    )


@needs_arms
def test_arms_too_near_each_other_are_shown_with_the_refusal(no_meshes):
    layout = SceneLayout(predicted(load_scenario("tool_circle", ["clearance=0.5"])))
    assert layout.notices[0].startswith("`check` refuses this: ")
    assert "clearance" in layout.notices[0]


def test_a_group_that_cannot_agree_has_nothing_to_show():
    with pytest.raises(ScenarioError, match="no spanning tree"):
        predicted(load_scenario(PAIR, ["edges=[]"]))


def test_results_of_format_1_stand_side_by_side():
    results = Results(ROOT / "test/data/format1")
    left, right = (layout := SceneLayout(recorded(results))).arms
    assert layout.notices == ["Drawn as stick figures: left, right (a two-link arm has no shape)."]
    assert (left.points + left.shift)[:, 0].max() < (right.points + right.shift)[:, 0].min()
    a, b = results.series("right", "q")[-1]
    tip = 0.4 * (np.exp(1j * a) + np.exp(1j * (a + b)))
    assert np.allclose(right.tool_path[-1], [tip.real, 0, tip.imag])


def test_an_arm_that_diverged_stands_at_its_last_good_row():
    results = Results(ROOT / "test/data/format1")
    last = results.series("right", "q")[-3]
    results._rows[-2:, 1:] = [[1e200], [np.nan]]
    layout = SceneLayout(recorded(results))
    assert (layout.arms[1].q[-3:] == last).all()
    assert np.isfinite(layout.camera()).all()


def test_a_joint_that_turns_for_ever_is_shown_for_a_whole_turn_and_however_far_it_went(run):
    slow = "defaults.output.matrix=[[0.1, 0], [0, 1]]"
    results = run(STEADY_TURN, slow, "duration=20", "trace_rate=1")
    foreseen = predicted(results.scenario)
    assert np.ptp(foreseen.q["a"][:, 0]) > 2 * np.pi
    at_the_end = np.interp(20, foreseen.t, foreseen.q["a"][:, 0])
    assert at_the_end == pytest.approx(results.series("a", "q")[-1, 0], abs=1e-3)
    assert np.isfinite(SceneLayout(foreseen).camera()).all()
    results._rows[-1] *= 20_000
    results.t[-1] = 400_000
    assert recorded(results).q["a"][-1, 0] == pytest.approx(20_000 * at_the_end, rel=1e-3)


@needs_arms
def test_the_arms_of_one_robot_stay_in_their_places_beside_the_obstacles():
    table = "obstacles.table={box: [1, 2, 0.1], position: [3, 0, -1]}"
    layout = SceneLayout(predicted(case("dual-arm-no-base", table, "obstacles.lost.mesh=a.stl")))
    assert not np.any([arm.shift for arm in layout.arms])
    assert np.allclose(layout.obstacles["table"].bounds, [[2.5, -1, -1.05], [3.5, 1, -0.95]])
    assert any("The obstacle lost is not drawn" in notice for notice in layout.notices)
