"""The smooth lap of a polygon, against plain geometry."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.path_geometry import distance_from_polygon
from leaderless_consensus import Agent, ConsensusError, Control, Output, TwoLink
from leaderless_consensus.control.reference.path.lap import smooth_lap
from leaderless_consensus.control.reference.path.path_map import PathMap
from leaderless_consensus.control.reference.path.polygon import read_polygon

RECTANGLE = np.array([[0, 0], [0.2, 0], [0.2, 0.1], [0, 0.1]])


def lap_of(points, **keys):
    """Return the lap and its first two derivatives, for a lap of 2π seconds."""
    points = np.array(points, dtype=float)
    samples = smooth_lap(read_polygon({"points": points.tolist(), **keys}, points.shape[1], ""))
    return PathMap(samples, (2,), None).lap.at(np.linspace(0, 2 * np.pi, 4001))


@given(
    st.integers(0, 9999), st.integers(2, 12), st.sampled_from([0.001, 0.01, 0.05]), st.booleans()
)
def test_it_leaves_any_polygon_only_near_its_corners_and_comes_near_each(
    seed, count, corner, timed
):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-0.3, 0.3, (count, 3))
    times = {"times": rng.uniform(0.2, 3, count + 1).cumsum().tolist()} if timed else {}
    place = lap_of(np.vstack((points, points[:1])), corner=corner, **times)[0]
    to_points = np.linalg.norm(place[:, None] - points, axis=-1)
    on_sides = to_points.min(1) > corner
    assert distance_from_polygon(place[on_sides], points).max() < 1e-6
    assert to_points[0, 0] < corner
    assert to_points.min(0).max() < corner + np.linalg.norm(np.diff(place, axis=0), axis=1).max()


def test_it_slows_into_corners_with_no_jump_in_the_acceleration():
    place, velocity, acceleration = lap_of(RECTANGLE)
    speed, to_corner = np.hypot(*velocity.T), np.linalg.norm(place[:, None] - RECTANGLE, axis=-1)
    assert speed[to_corner.argmin(0)].max() < 0.4 * speed.max()
    assert np.abs(np.diff(acceleration, axis=0)).max() < 0.03 * np.abs(acceleration).max()


def test_points_along_a_side_and_repeats_change_nothing():
    more = [[0, 0], [0.07, 0], [0.07, 0], [0.2, 0], [0.2, 0.1], [0.1, 0.1], [0, 0.1], [0, 0]]
    assert lap_of(more)[0] == pytest.approx(lap_of(RECTANGLE)[0], abs=1e-4)


def test_a_circle_of_many_points_is_taken_at_one_speed():
    angles = np.arange(200) * 2 * np.pi / 200
    place, velocity, _ = lap_of(0.1 * np.c_[np.cos(angles), np.sin(angles)])
    assert np.hypot(*place.T) == pytest.approx(0.1, abs=3e-4)
    assert np.hypot(*velocity.T) == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("count", [300, 1000, 10_000])
@pytest.mark.parametrize("timed", [True, False])
def test_a_noisy_recording_gives_the_motion_of_the_clean_one(count, timed):
    rng = np.random.default_rng(count)
    t = (np.arange(count) + rng.uniform(-0.2, 0.2, count) * timed) * 2 * np.pi / count
    t[0] = 0
    clean = np.c_[0.15 * np.sin(t), 0.05 * np.sin(2 * t), 0.02 * np.cos(3 * t)]
    times = {"times": t.tolist()} if timed else {}
    wanted, found = (
        lap_of(clean, **times),
        lap_of(clean + rng.normal(0, 3e-4, clean.shape), **times),
    )
    assert np.abs(found[0] - wanted[0]).max() < 1e-3
    assert np.abs(found[2]).max() < 1.3 * np.abs(wanted[2]).max()
    if timed:
        assert found[0, :, 0] == pytest.approx(
            0.15 * np.sin(np.linspace(0, 2 * np.pi, 4001)), abs=1e-3
        )


def test_two_paths_with_as_many_points_keep_step_between_them():
    """The ends of a bar, which goes along one side, and then turns about its first end."""
    angles = np.linspace(0, np.pi / 2, 30)
    first = np.vstack(([0, 0], np.tile([0.3, 0], (30, 1)), [0.3, 0.2], np.tile([0, 0.2], (30, 1))))
    angles = np.r_[0, angles, np.pi / 2, angles[::-1]]
    second = first + 0.4 * np.c_[np.cos(angles), np.sin(angles)]
    a, b = (
        lap_of(own, in_step_with=[{"points": other.tolist()}])[0]
        for own, other in ((first, second), (second, first))
    )
    assert np.hypot(*(a - b).T) == pytest.approx(0.4, abs=5e-4)


@given(st.integers(0, 999))
def test_the_target_has_the_derivatives_of_the_place_whatever_the_size_of_eta(seed):
    path, rng = PathMap(lap_of(RECTANGLE)[0, :-1:8], (2,), None), np.random.default_rng(seed)
    eta, rate, change = rng.normal(size=(3, 2))
    h = 1e-6 * np.linalg.norm(eta)
    near = np.array([eta + s * rate + s**2 / 2 * change for s in (-h, 0, h)])
    q, qd = path.map_path(np.array([near, rate + np.outer((-h, 0, h), change)]))
    target = path.apply(np.array([eta, rate, rate, change]))
    assert target[1] == pytest.approx((q[2] - q[0]) / (2 * h), rel=1e-4, abs=1e-6)
    assert target[3] == pytest.approx((qd[2] - qd[0]) / (2 * h), rel=1e-3, abs=1e-4)
    assert path.map_path(7 * eta[None])[0] == pytest.approx(q[1])


def agent_on_path(phase, neighbours):
    return Agent(
        TwoLink(),
        S0=[[0, 0.5], [-0.5, 0]],
        eta0=[np.sin(phase), np.cos(phase)],
        rate=100,
        neighbours=dict.fromkeys(neighbours, 1),
        control=Control(interface="position", blend=1),
        output=Output(path={"points": RECTANGLE.tolist()}),
    )


def step_all(agents, start, seconds):
    """Return the highest speed of any reference. Each arm is where it was told to be."""
    fastest = 0
    for t in start + np.arange(100 * seconds) / 100:
        for agent in agents.values():
            agent.step(t, agent.command, [0, 0])
            fastest = max(fastest, agent.following * np.hypot(*agent.target[1]))
        for agent in agents.values():
            for _, name in agent.membership.neighbours:
                agent.receive(name, agents[name].message())
    return fastest


@pytest.mark.parametrize("apart", [1, 3, np.pi - 1e-3, np.pi])
def test_proposals_of_opposite_phase_throw_no_arm_along_its_path(apart):
    agents = {"a": agent_on_path(0, "b"), "b": agent_on_path(apart, "a")}
    top = 0.5 * np.hypot(*lap_of(RECTANGLE)[1].T).max()
    assert step_all(agents, 0, 8) < top + 0.5  # a blend adds up to 0.5 rad/s
    assert step_all(agents, 8, 2) < 1.02 * top or any(a.blending for a in agents.values())
    assert apart == np.pi or all(agent.following for agent in agents.values())


def test_a_neighbour_that_comes_back_at_another_phase_stops_the_arm():
    agents = {"a": agent_on_path(0, ""), "b": agent_on_path(0, "a")}
    top = step_all(agents, 0, 5)
    agents["a"] = agent_on_path(0, "")
    before = agents["b"].command
    step_all(agents, 5, 1)
    assert agents["b"].fault.kind == "lost_phase"
    assert np.abs(agents["b"].command - before).max() < 0.2 * top
    agents["b"].reset()
    assert "phase" in agents["b"].objection


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ({}, "needs points"),
        ({"points": [[0, 0], [0, 0]]}, "two different points"),
        ({"points": [[0, 0], [1, 1, 1]]}, "point 2 has 3 numbers, and needs 2"),
        ({"points": [[0, 0], [1, np.nan]]}, "finite"),
        ({"points": [[0, 0], [1, 1]] * 5001}, "limit is 10000"),
        ({"points": RECTANGLE, "times": [0, 1, 1, 2]}, "must increase"),
        ({"points": RECTANGLE, "times": [0, 1]}, "one for each"),
        ({"points": RECTANGLE, "corner": 10}, "millimetres"),
        ({"points": RECTANGLE, "corner": 1e-9}, "at least"),
        ({"points": RECTANGLE, "rpy": [0, 0, 0]}, "needs output.tool"),
        ({"points": np.linspace([0, 0], [0.2, 0.1], 100)}, "does not close: it ends 0.224"),
    ],
)
def test_a_bad_path_is_refused_with_its_cause(path, words):
    with pytest.raises(ConsensusError, match=words):
        Agent(TwoLink(), S0=np.zeros((2, 2)), eta0=[0, 1], rate=100, output=Output(path=path))
