"""Draw the arms in viser's scene, at any time."""

import itertools

import numpy as np
import viser
from scipy.spatial.transform import Rotation

from leaderless_consensus.plotting.viewer.scene_layout import FOV, PlacedArm, SceneLayout
from leaderless_consensus.utils.arrays import Array

#: The colours of the tools and their paths, which the arms take in turn.
_COLOURS = (0, 114, 178), (230, 130, 0), (0, 158, 115), (213, 60, 0), (204, 121, 167)
_STICK_COLOUR = 60, 66, 78
#: It is pale blue, since a white arm would be lost on white.
BACKGROUND = 222, 229, 238
#: A longer path is thinned to about this many points.
_MAX_POINTS = 10_000


class Scene:
    """The floor, lights, obstacles and arms. A tool leaves a line of its last `trail` seconds."""

    def __init__(self, server: viser.ViserServer, layout: SceneLayout, trail: float = 30.0) -> None:
        self._server, self._t, self._trail = server, layout.t, trail
        low, high = layout.points.min(0), layout.points.max(0)
        width, depth = np.ceil(high - low + 0.5)[:2]
        floor = min(low[2], 0, *(mesh.bounds[0, 2] for mesh in layout.obstacles.values()))
        server.scene.set_background_image(np.full((2, 2, 3), BACKGROUND, np.uint8), format="png")
        server.scene.add_grid(
            "/floor",
            width,
            depth,
            cell_size=0.25,
            cell_color=(185, 194, 206),
            section_color=(165, 175, 190),
            position=np.r_[np.round(2 * (low + high)[:2]) / 4, floor],
        )
        for i, mesh in enumerate(layout.obstacles.values()):
            server.scene.add_glb(f"/obstacles/{i}", mesh.export(file_type="glb"))
        has_meshes = any(arm.visual.meshes for arm in layout.arms)
        server.scene.configure_default_lights(cast_shadow=has_meshes)
        server.initial_camera.fov = FOV
        server.initial_camera.position, server.initial_camera.look_at = layout.camera()
        pairs = zip(layout.arms, itertools.cycle(_COLOURS))
        self._drawn_arms = [_DrawnArm(server.scene, arm, colour) for arm, colour in pairs]
        self.show(layout.t[0])

    def show(self, time: float) -> None:
        """Move everything to the sample nearest to this time."""
        times = (time - self._trail, time)
        first, now = np.rint(np.interp(times, self._t, np.arange(len(self._t)))).astype(int)
        with self._server.atomic():
            for drawn in self._drawn_arms:
                drawn.show(first, now)


class _DrawnArm:
    """The handles of one arm in the scene: its links or sticks, its tool and its paths."""

    def __init__(self, scene: viser.SceneApi, arm: PlacedArm, colour: tuple[int, int, int]) -> None:
        self._arm, root = arm, f"/arms/{arm.name}"
        scene.add_frame(root, show_axes=False, position=arm.shift)
        self._links = {
            link: scene.add_glb(f"{root}/links/{i}", shape.export(file_type="glb"))
            for i, (link, shape) in enumerate(arm.visual.meshes.items())
        }
        sticks, line = arm.visual.pose(arm.q[0])[1], scene.add_line_segments
        self._sticks = (
            line(f"{root}/sticks", sticks, _STICK_COLOUR, thickness=0.04)
            if arm.visual.stick_reason
            else None
        )
        reference, path = _segments(arm.reference_path), _segments(arm.tool_path[:1])
        grey = 90, 90, 90
        line(f"{root}/reference", reference, grey, thickness=1.0, thickness_units="screen")
        self._path = line(f"{root}/path", path, colour, thickness=3.5, thickness_units="screen")
        self._tool = scene.add_icosphere(f"{root}/tool", 0.012, colour, subdivisions=2)
        top = arm.points[arm.points[:, 2].argmax()] + (0, 0, 0.07)
        scene.add_label(f"{root}/name", arm.name, position=top, anchor="bottom-center")

    def show(self, first: int, now: int) -> None:
        """Place the arm at the sample `now`, with its tool's path from the sample `first`."""
        arm = self._arm
        poses, sticks = arm.visual.pose(arm.q[now])
        for link, handle in self._links.items():
            handle.wxyz = np.roll(Rotation.from_matrix(poses[link][:3, :3]).as_quat(), 1)
            handle.position = poses[link][:3, 3]
        if self._sticks is not None:
            self._sticks.points = sticks.astype(np.float32)
        self._path.points = _segments(arm.tool_path[first : now + 1])
        self._tool.position = arm.tool_path[now]


def _segments(path: Array) -> Array:
    points = np.vstack((path[:: 1 + len(path) // _MAX_POINTS], path[-1]))
    return np.stack((points[:-1], points[1:]), 1).astype(np.float32)
