"""A GIF of the start of a run, with the arms as stick figures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from leaderless_consensus.description.transforms import base_pose
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.plotting.panels import drawable, plot_error
from leaderless_consensus.plotting.stick_figure import StandIn
from leaderless_consensus.plotting.style import escape_math, line_styles
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.scenario.build import build_urdf
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: How much of the run is shown, in seconds.
_SECONDS = 9.0
#: The same for a run with a closed path, whose arms wait for the phase and then go round slowly.
_PATH_SECONDS = 20.0
#: Frames per second.
_FRAME_RATE = 20
#: Most happens at the start, so this many seconds play in slow motion.
_SLOW_FOR = 1.5
#: How many times slower they play.
_SLOW_FACTOR = 3
#: At most this many arms are also drawn in a panel of their own.
_MAX_SEPARATE = 6
#: Looks at a URDF arm from the side, and a little from above.
_PROJECTION = np.array([[0.87, -0.5, 0], [0.13, 0.22, 0.97]])
_NO_DITHER: Any = 0  # Pillow 9.0 has no name for it


def save_animation(results: Results, path: Path) -> None:
    """Draw the start of a run: each arm, all on top of each other, and the position error.

    An arm with a tool or a path leaves the trail of its tip.
    """
    scenario, blocks = results.scenario, results.scenario.agents
    end = min(_PATH_SECONDS if scenario.with_paths else _SECONDS, results.t[-1])
    slow = np.arange(0, min(_SLOW_FOR, end), 1 / _FRAME_RATE / _SLOW_FACTOR)
    times = np.r_[slow, np.arange(_SLOW_FOR, end, 1 / _FRAME_RATE)]
    rows = np.searchsorted(results.t, times)
    shapes = {}
    for name, block in blocks.items():
        points_at = _stick_figure(block)
        shapes[name] = np.array([points_at(q) for q in drawable(results.series(name, "q")[rows])])
    bases = [
        _PROJECTION @ base_pose(block["model"].get("base"))[:3, 3] for block in blocks.values()
    ]
    points = np.vstack([shape.reshape(-1, 2) for shape in shapes.values()] + bases)
    low, high = np.nanmin(points, 0), np.nanmax(points, 0)
    margin = 0.1 * (high - low).max() or 1.0
    low, high = low - margin, high + margin

    separate = list(blocks)[:_MAX_SEPARATE]
    figure = Figure(figsize=(8, 3.4), dpi=100, constrained_layout=True)
    grid = figure.add_gridspec(2, len(separate) + 1, height_ratios=(3, 2))
    styles, lines, trails = line_styles(list(blocks)), [], []
    for column, names in enumerate([*([name] for name in separate), list(blocks)]):
        shift = 0.0
        # An arm with a base is kept under its title.
        if column < len(separate) and "base" in blocks[names[0]]["model"]:
            shift = np.nan_to_num(shapes[names[0]][0, :, 0].mean() - (low[0] + high[0]) / 2)
        limits = {"xlim": (low[0] + shift, high[0] + shift), "ylim": (low[1], high[1])}
        axes = figure.add_subplot(grid[0, column], aspect=1, **limits)
        axes.set_axis_off()
        axes.set_title(escape_math(names[0]) if column < len(separate) else "all together", size=10)
        for name in names:
            (line,) = axes.plot(
                [], [], "o-", color=styles[name]["color"], lw=3, ms=5, animated=True
            )
            lines.append((line, shapes[name]))
            if name in (*scenario.with_tools, *scenario.with_paths):
                (trail,) = axes.plot([], [], color="black", lw=0.9, animated=True)
                trails.append((trail, shapes[name][:, -1]))
    apart = f"apart ({joint_units(results.scenario.agents.values()).position})"
    axes = figure.add_subplot(grid[1, :], xlim=(0, end), xlabel="time (s)", ylabel=apart)
    shown = results.t <= end
    plot_error(
        axes, results.t[shown], results.errors["position_error"][shown], color="black", lw=1.1
    )
    axes.spines[["top", "right"]].set_visible(False)
    cursor = axes.axvline(0, color="#d55e00", animated=True)

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for frame, t in enumerate(times):
        canvas.restore_region(background)
        cursor.set_xdata([t, t])
        axes.draw_artist(cursor)
        for line, tips in trails:
            line.set_data(*tips[: frame + 1].T)
            axes.draw_artist(line)
        for line, shape in lines:
            line.set_data(*shape[frame].T)
            axes.draw_artist(line)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    palette = frames[len(slow) // 4].quantize(48)
    first, *rest = (frame.quantize(palette=palette, dither=_NO_DITHER) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=1000 / _FRAME_RATE, loop=0)


def _stick_figure(block: Block) -> Callable[[Array], Array]:
    """Return a function from q to the points of the arm, (points, 2). The last is its tip."""
    if block["model"]["type"] == "urdf":
        model = build_urdf(block["model"])
        rotation, position = model.base_pose[:3, :3], model.base_pose[:3, 3]
        link = block.get("output", {}).get("tool")
        tools = [KinematicChain(model.robot, model.base_pose, link)] if link else []

        def points(q: Array) -> Array:
            joints = model.joint_points(q) @ rotation.T + position
            return np.vstack((joints, *(tool.at(q)[0][:, 3] for tool in tools))) @ _PROJECTION.T

        return points
    figure = StandIn(block["model"], link_length=1.0)
    return lambda q: figure.points(q)[:, figure.plane]
