"""Turn a polygon into one smooth lap, which slows into its corners.

First the polygon is timed, as fast as a bound on the speed and on the acceleration allow. Only
their ratio matters, since the group sets the lap's duration. The timed motion is then smoothed by
moving averages, as CNC machines do. An average of points on a side lies on that side. So the lap
leaves the polygon only where the averaging window covers a vertex.

Times are in units that make the acceleration bound 1.
"""

import math

import numpy as np
from scipy.interpolate import BSpline, CubicHermiteSpline, make_interp_spline
from scipy.ndimage import uniform_filter1d

from leaderless_consensus.control.reference.path.polygon import Polygon
from leaderless_consensus.utils.arrays import Array

#: From rest, the top speed is reached within this share of the lap's length.
_RUN_UP = 1 / 32
#: `corner` is cut to this share of the lap's length, so that a small path keeps its shape.
_MAX_CORNER = 1 / 24
#: The speed at a sharp vertex, and the time to either side that the window covers, over √corner.
#: Within that time, the motion gets at most 0.75 · 0.8 + 0.8² / 2 < 1 times `corner` from it.
_CORNER_SPEED, _HALF_WINDOW = 0.75, 0.8
#: A vertex is sharp if it turns by this many rad, and has a side this many times `corner` long.
_SHARP_TURN, _LONG_SIDE = 1e-3, 1.5
#: The window consists of this many moving averages, each over at least so many samples.
_PASSES, _PER_PASS = 4, 9
#: The least and the most samples of a lap.
_MIN_SAMPLES, _MAX_SAMPLES = 512, 1 << 16
#: The places along the lap, besides its vertices, at which the speed is planned.
_GRID = 2048


def smooth_lap(polygon: Polygon) -> Array:
    """Return the first of the polygon's paths at evenly spaced times over a lap, (samples, d)."""
    sides = polygon.sides
    places = np.r_[0, np.maximum(sides, 1e-9 * sides.sum()).cumsum()]
    length, line = places[-1], make_interp_spline(places, polygon.vertices, k=1)
    corner = min(polygon.corner, _MAX_CORNER * length)
    sharp = _sharp_vertices(polygon.vertices, np.diff(places), corner)
    travel = _fastest_travel(places, _vertex_speeds(line, places, sharp, corner))
    grid, lap = travel(travel.x), travel.x[-1]
    arrivals = np.interp(places, grid, travel.x)
    wanted = arrivals if polygon.times is None else polygon.times * lap / polygon.times[-1]

    def time_at(place: Array) -> Array:
        laps, rest = np.divmod(place, length)
        return laps * lap + np.interp(np.interp(rest, grid, travel.x), arrivals, wanted)

    near = places[:-1][sharp, None] + np.array((-corner, 0, corner))
    half_window = np.diff(time_at(near)).min(initial=_HALF_WINDOW * math.sqrt(corner))
    while True:
        count = max(lap / half_window * _PASSES / 2 * _PER_PASS, 2 * len(places), _MIN_SAMPLES)
        times = np.linspace(0, lap, min(math.ceil(count), _MAX_SAMPLES), endpoint=False)
        timed = line(travel(np.interp(times, wanted, arrivals)))
        smooth = _moving_averages(timed, half_window / times[1])
        if np.linalg.norm(smooth - timed, axis=-1).max() <= corner / 2:
            return smooth[:, 0]
        half_window *= 0.7  # given times take a bend faster than it was planned


def _sharp_vertices(vertices: Array, sides: Array, corner: float) -> Array:
    """Return which vertices must be passed slowly, so that the lap keeps to their sides, (k,)."""
    directions = np.diff(vertices, axis=0) / sides[:, None, None]
    turns = np.linalg.norm(directions - np.roll(directions, 1, 0), axis=-1).max(-1)
    return (turns > _SHARP_TURN) & (np.maximum(sides, np.roll(sides, 1)) > _LONG_SIDE * corner)


def _vertex_speeds(line: BSpline, places: Array, sharp: Array, corner: float) -> Array:
    """Return the highest speed at each vertex, (k,), from the curvature within `corner` of it."""
    before, here, after = (line((places[:-1] + d) % places[-1]) for d in (-corner, 0, corner))
    curvature = np.linalg.norm(before - 2 * here + after, axis=-1).max(-1) / corner**2
    speeds = 1 / np.sqrt(np.maximum(curvature, 1e-12 / places[-1]))
    return np.where(sharp, np.minimum(speeds, _CORNER_SPEED * math.sqrt(corner)), speeds)


def _fastest_travel(places: Array, speeds: Array) -> CubicHermiteSpline:
    """Return the distance along the lap over time, with at most these speeds at the vertices."""
    length = places[-1]
    even = np.linspace(0, length, _GRID)
    apart = np.abs(even - places[np.searchsorted(places, even - 1e-9 * length)]) > 1e-9 * length
    grid = np.unique(np.r_[places, even[apart]])
    squares = np.full(len(grid) - 1, 2 * _RUN_UP * length)
    at = np.searchsorted(grid, places[:-1])
    squares[at] = np.minimum(squares[at], speeds**2)
    # Over a distance s, the square of the speed changes by at most 2 s. Three laps close the loop.
    s, squares = np.add.outer((-length, 0, length), grid[:-1]).ravel(), np.tile(squares, 3)
    speeding_up = np.minimum.accumulate(squares - 2 * s) + 2 * s
    braking = np.minimum.accumulate((squares + 2 * s)[::-1])[::-1] - 2 * s
    speed = np.sqrt(np.minimum(speeding_up, braking)[len(grid) - 1 :][: len(grid)])
    times = np.r_[0, (2 * np.diff(grid) / (speed[:-1] + speed[1:])).cumsum()]
    return CubicHermiteSpline(times, grid, speed)


def _moving_averages(samples: Array, half_window: float) -> Array:
    """Smooth periodic samples with a window that reaches at most this many to either side."""
    size = 2 * math.floor(half_window / _PASSES) + 1
    for _ in range(_PASSES):
        samples = uniform_filter1d(samples, size, axis=0, mode="wrap")
    return samples
