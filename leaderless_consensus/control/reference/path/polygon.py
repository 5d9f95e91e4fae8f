"""A path's points as a closed polygon, checked and freed of repeats and of noise."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from leaderless_consensus.control.reference.path.noise_filter import remove_noise
from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import Array, finite, positive

#: The default of `corner`, in m or rad.
DEFAULT_CORNER = 0.01
#: The most points of a path.
MAX_POINTS = 10_000
#: A path is a recording if it has at least this many points, most of them closer than `corner`.
_MIN_RECORDED = 20
#: `corner` must be at least this share of the path's length.
_MIN_CORNER = 1e-5


class Polygon(NamedTuple):
    """The k vertices of one or more paths that reach each of them at the same time.

    Attributes:
        vertices: (k + 1, paths, d), with the first again at the end. The arm's own path is first.
        times: When each is reached, (k + 1,), in any unit; None if that is left open.
        corner: How far from a vertex the motion may leave the polygon.
    """

    vertices: Array
    times: Array | None
    corner: float

    @property
    def sides(self) -> Array:
        """The length of each side, in the path where it is longest, (k,)."""
        return _lengths(np.diff(self.vertices, axis=0))


def read_polygon(path: Mapping[str, Any], size: int, what: str) -> Polygon:
    """Return the polygon of an `Output.path`. A point has `size` numbers, which `what` names."""
    points = _points(path.get("points"), size, what)
    others = [np.array(other["points"], float) for other in path.get("in_step_with", ())]
    width = max(each.shape[1] for each in (points, *others))
    vertices = np.stack(
        [np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in (points, *others)], 1
    )
    corners = (each.get("corner", DEFAULT_CORNER) for each in (path, *path.get("in_step_with", ())))
    corner = min(positive("output.path.corner", each) for each in corners)
    times = _times(path.get("times"), len(points))
    if times is None:
        vertices = vertices[np.r_[True, _lengths(np.diff(vertices, axis=0)) > 0]]
    steps = _lengths(np.diff(vertices, axis=0))
    if not steps.any():
        raise SettingError("output.path.points", "needs at least two different points")
    recorded = len(vertices) >= _MIN_RECORDED and np.median(steps) < corner
    polygon = _closed(Polygon(vertices, times, corner), steps, recorded=bool(recorded))
    _check_corner(polygon)
    return _without_noise(polygon) if recorded else polygon


def _lengths(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1).max(-1)


def _points(given: Any, size: int, what: str) -> Array:
    if given is None:
        raise SettingError("output.path", "needs points, or in a scenario a file")
    if len(given) > MAX_POINTS:
        problem = f"has {len(given)} points, and the limit is {MAX_POINTS}; keep every n-th one"
        raise SettingError("output.path.points", problem)
    for number, point in enumerate(given, start=1):
        if np.shape(point) != (size,):
            problem = f"point {number} has {np.size(point)} numbers, and needs {size}: {what}"
            raise SettingError("output.path.points", problem)
    return finite("output.path.points", given).reshape(-1, size)


def _times(given: Any, count: int) -> Array | None:
    if given is None:
        return None
    if (times := finite("output.path.times", given)).shape != (count,):
        raise SettingError("output.path.times", f"expected one for each of the {count} points")
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        problem = f"must increase, but point {k + 2} is at {times[k + 1]:g} after {times[k]:g}"
        raise SettingError("output.path.times", problem)
    return times - times[0]


def _closed(open_ended: Polygon, steps: Array, *, recorded: bool) -> Polygon:
    """Add the way back to the first point, unless the last point repeats that."""
    vertices, times, corner = open_ended
    if not (gap := float(_lengths(vertices[-1] - vertices[0]))):
        return open_ended
    if (recorded or times is not None) and gap > max(corner, 2 * steps.max()):
        raise SettingError(
            "output.path",
            f"the recording does not close: it ends {gap:.3g} from its first point. Record a whole "
            "lap, or repeat the first point at the end to go straight back",
        )
    count = max(round(gap / steps.mean()), 1) if recorded else 1
    shares = np.arange(1, count + 1) / count
    way_back = vertices[0] + (1 - shares)[:, None, None] * (vertices[-1] - vertices[0])
    if times is not None:
        seconds = times[-1] * (count / len(steps) if recorded else gap / steps.sum())
        times = np.r_[times, times[-1] + seconds * shares]
    return Polygon(np.concatenate((vertices, way_back)), times, corner)


def _check_corner(polygon: Polygon) -> None:
    corner, length = polygon.corner, polygon.sides.sum()
    if corner < _MIN_CORNER * length:
        problem = f"must be at least {_MIN_CORNER * length:.2g}, for a path of length {length:.3g}"
        raise SettingError("output.path.corner", problem)
    if corner > max(length, DEFAULT_CORNER):
        problem = (
            f"{corner:g} is more than the path's whole length; is it in millimetres or degrees?"
        )
        raise SettingError("output.path.corner", problem)


def _without_noise(polygon: Polygon) -> Polygon:
    vertices, times, corner = polygon
    count = len(vertices) - 1
    even = np.linspace(0, 0 if times is None else times[-1], count + 1)
    # The stamps' departure from even spacing is smoothed with the points, so that both still fit.
    jitter = np.zeros(count) if times is None else (times - even)[:-1]
    points, jitter = remove_noise(vertices[:-1].reshape(count, -1), jitter, most=corner)
    vertices = np.vstack((points, points[:1])).reshape(vertices.shape)
    if times is not None and (np.diff(smoothed := even + np.r_[jitter, jitter[0]]) > 0).all():
        times = smoothed - smoothed[0]
    return Polygon(vertices, times, corner)
