"""Where the arms and the camera stand."""

import math

import numpy as np

from leaderless_consensus.control.reference.build import AnyToolMap
from leaderless_consensus.plotting.viewer.arm_visual import StandInVisual, UrdfVisual
from leaderless_consensus.plotting.viewer.playback import Playback
from leaderless_consensus.plotting.viewer.visual_meshes import obstacle_meshes
from leaderless_consensus.scenario.build import build_output
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.text import listing

#: The camera's vertical field of view, in rad.
FOV = math.radians(30)
#: The margin around an arm's sticks and paths, in m.
_MARGIN = 0.12


class PlacedArm:
    """One agent's arm and its motion.

    Attributes:
        tool_path: The tool's positions, (times, 3).
        reference_path: Where the agent's observer state η puts the tool, (times, 3).
        points: Samples of the space that the arm takes, (points, 3).
        shift: An offset for all of these, (3,), which puts an arm with no base beside the others.
    """

    def __init__(self, playback: Playback, name: str, robots: Robots) -> None:
        block, self.q, eta = playback.scenario.agents[name], playback.q[name], playback.eta[name]
        self.name, self.has_base, self.shift = name, name in robots.in_world, np.zeros(3)
        self.visual = (
            UrdfVisual(block, robots.moved_by_others(name))
            if "urdf" in block["model"]
            else StandInVisual(block)
        )
        if isinstance(self.visual, StandInVisual) and self.visual.figure.level:
            self.has_base = True  # vehicles share one world
        self.tool_path = self.visual.tool_position(self.q)
        if isinstance(output := build_output(playback.scenario, name), AnyToolMap):
            self.reference_path = output.position(eta)
        else:
            self.reference_path = self.visual.tool_position(output.map_path(eta[None])[0])
        sticks = [self.visual.pose(q)[1].reshape(-1, 3) for q in self.q[:: 1 + len(self.q) // 40]]
        self.points = np.vstack((*sticks, self.tool_path, self.reference_path))


class SceneLayout:
    """The obstacles, each robot at its base, and those with none in rows beside them.

    Attributes:
        obstacles: A `trimesh.Scene` for each, by name.
        notices: Sentences for the user on what the picture leaves out or makes up.
        points: Samples of the space that all the arms take, (points, 3).
    """

    def __init__(self, playback: Playback) -> None:
        self.playback, self.t, self.notices = playback, playback.t, list(playback.notices)
        robots = Robots(playback.scenario)
        arms = {name: PlacedArm(playback, name, robots) for name in playback.scenario.agents}
        self.arms = list(arms.values())
        self.obstacles, left_out = obstacle_meshes(playback.scenario.data.get("obstacles", {}))
        self.notices += left_out
        if len(robots.groups) > 1:
            groups = ([arms[name] for name in group] for group in robots.groups)
            self._line_up([group for group in groups if not group[0].has_base])
        self.points = np.vstack([arm.points + arm.shift for arm in self.arms])
        stick_figures: dict[str, list[str]] = {}
        for arm in self.arms:
            if arm.visual.stick_reason:
                stick_figures.setdefault(arm.visual.stick_reason, []).append(arm.name)
        if stick_figures:
            reasons = "; ".join(
                f"{listing(names)} ({reason})" for reason, names in stick_figures.items()
            )
            self.notices.append(f"Drawn as stick figures: {reasons}.")

    def camera(self, aspect: float = 1.1) -> tuple[Array, Array]:
        """Return a position and an aim that show everything, for a window's width over height."""
        flat = all(isinstance(arm.visual, StandInVisual) for arm in self.arms)
        azimuth, elevation = np.radians((0 if flat else 32, 18))
        right = np.array((np.cos(azimuth), np.sin(azimuth), 0))
        level = np.cos(elevation)
        back = np.array((np.sin(azimuth) * level, -np.cos(azimuth) * level, np.sin(elevation)))
        axes = np.array((right, np.cross(back, right), back))
        seen = self.points @ axes.T
        centre = (seen.min(0) + seen.max(0)) / 2
        seen -= centre
        spans = (np.abs(seen[:, :2]) + _MARGIN) / (math.tan(FOV / 2) * np.array((aspect, 1)))
        return centre @ axes + (spans.max(1) + seen[:, 2]).max() * back, centre @ axes

    def _line_up(self, robots: list[list[PlacedArm]]) -> None:
        if not (baseless := [arm for robot in robots for arm in robot]):
            return
        low = np.min([arm.points.min(0) for arm in baseless], 0) - _MARGIN
        size = np.max([arm.points.max(0) for arm in baseless], 0) + _MARGIN - low
        placed = [arm.points[:, 0].max() + _MARGIN for arm in self.arms if arm.has_base]
        start, columns = max(placed, default=low[0]) - low[0], max(6, math.isqrt(len(robots)))
        for i, robot in enumerate(robots):
            row, column = divmod(i, columns)
            for arm in robot:
                arm.shift[:2] = start + column * size[0], row * 2 * size[1:].max()
        if names := [arm.name for arm in baseless if isinstance(arm.visual, UrdfVisual)]:
            self.notices.append(f"Side by side, as there is no model.base: {listing(names)}.")
