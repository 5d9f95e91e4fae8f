"""Draw the arms in viser's scene, at any time."""

from functools import partial

import numpy as np
import viser
from scipy.spatial.transform import Rotation

from leaderless_consensus.plotting.viewer.error_plot import agent_colours
from leaderless_consensus.plotting.viewer.scene_layout import FOV, PlacedArm, SceneLayout
from leaderless_consensus.utils.arrays import Array

#: It is a middle tone, from which both a white arm and a black one stand out.
BACKGROUND = 134, 157, 186
_STICK_COLOUR = 32, 36, 46
#: That of a reference path, and of an arm that is not heard.
_LINE_COLOUR = 255, 255, 255
#: The seconds of a tool's trail.
TRAIL = 30.0
#: A longer path is thinned to about this many points.
_MAX_POINTS = 10_000


class Scene:
    """The floor, lights, obstacles and arms. A tool leaves a line of its last `trail` seconds.

    With `references`, each tool's whole reference path is drawn too.
    """

    def __init__(
        self,
        server: viser.ViserServer,
        layout: SceneLayout,
        trail: float = TRAIL,
        *,
        references: bool = True,
    ) -> None:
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
            cell_color=(118, 140, 169),
            section_color=(101, 122, 151),
            position=np.r_[np.round(2 * (low + high)[:2]) / 4, floor],
        )
        for i, mesh in enumerate(layout.obstacles.values()):
            server.scene.add_glb(f"/obstacles/{i}", mesh.export(file_type="glb"))
        has_meshes = any(arm.visual.meshes for arm in layout.arms)
        server.scene.configure_default_lights(cast_shadow=has_meshes)
        server.initial_camera.fov = FOV
        server.initial_camera.position, server.initial_camera.look_at = layout.camera()
        for client in server.get_clients().values():
            client.camera.fov = FOV
            client.camera.position, client.camera.look_at = layout.camera()
        colours = agent_colours(layout.playback.scenario)
        self.arms = {a.name: DrawnArm(server.scene, a, colours[a.name]) for a in layout.arms}
        for arm in layout.arms if references else ():
            name, path = f"/arms/{arm.name}/reference", _segments(arm.reference_path)
            server.scene.add_line_segments(
                name, path, _LINE_COLOUR, thickness=1.0, thickness_units="screen"
            )
        self.show(layout.t[0])

    def show(self, time: float) -> None:
        """Move everything to the sample nearest to this time."""
        times = (time - self._trail, time)
        first, now = np.rint(np.interp(times, self._t, np.arange(len(self._t)))).astype(int)
        with self._server.atomic():
            for drawn in self.arms.values():
                drawn.show(drawn.arm.q[now], drawn.arm.tool_path[first : now + 1])


class DrawnArm:
    """The handles of one arm in the scene: its links or sticks, its tool and its trail."""

    def __init__(self, scene: viser.SceneApi, arm: PlacedArm, colour: str) -> None:
        self.arm, root = arm, f"/arms/{arm.name}"
        rgb = np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)
        scene.add_frame(root, show_axes=False, position=arm.shift)
        self._body = scene.add_frame(body := f"{root}/body", show_axes=False)
        self._links = {
            link: scene.add_glb(f"{body}/links/{i}", shape.export(file_type="glb"))
            for i, (link, shape) in enumerate(arm.visual.meshes.items())
        }
        self._stick_ends, line = arm.visual.pose(arm.q[0])[1], scene.add_line_segments
        self._sticks = (
            line(f"{body}/sticks", self._stick_ends, _STICK_COLOUR, thickness=0.04)
            if arm.visual.stick_reason
            else None
        )
        on_screen = partial(line, thickness_units="screen")
        self._path = on_screen(f"{body}/path", _segments(arm.tool_path[:1]), rgb, thickness=3.5)
        self._tool = scene.add_icosphere(f"{body}/tool", 0.012, rgb, subdivisions=2)
        self._dashed = on_screen(
            f"{root}/dashed", _dashes(self._stick_ends), _LINE_COLOUR, thickness=2.5, visible=False
        )
        top = arm.points[arm.points[:, 2].argmax()] + (0, 0, 0.07)
        self._name = scene.add_label(f"{root}/name", arm.name, position=top, anchor="bottom-center")

    def show(self, q: Array, trail: Array) -> None:
        """Place the arm, with a trail that ends at its tool, (points, 3)."""
        poses, self._stick_ends = self.arm.visual.pose(q)
        for link, handle in self._links.items():
            handle.wxyz = np.roll(Rotation.from_matrix(poses[link][:3, :3]).as_quat(), 1)
            handle.position = poses[link][:3, 3]
        if self._sticks is not None:
            self._sticks.points = self._stick_ends.astype(np.float32)
        self._path.points, self._tool.position = _segments(trail), trail[-1]
        if not self._body.visible:
            self._body.visible, self._dashed.visible, self._name.text = True, False, self.arm.name

    def show_unheard(self) -> None:
        """Leave only a dashed line at the last pose, which nobody can take for an arm at rest."""
        if self._body.visible:
            self._dashed.points = _dashes(self._stick_ends)
            self._body.visible, self._dashed.visible = False, True
            self._name.text = f"{self.arm.name}: not heard"


def _dashes(sticks: Array) -> Array:
    along = np.linspace(sticks[:, 0], sticks[:, 1], 8, axis=1)
    return along.reshape(-1, 2, 3).astype(np.float32)


def _segments(path: Array) -> Array:
    points = np.vstack((path[:: 1 + len(path) // _MAX_POINTS], path[-1]))
    return np.stack((points[:-1], points[1:]), 1).astype(np.float32)
