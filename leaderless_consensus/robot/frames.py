"""Poses as a URDF writes them: a position, and roll, pitch and yaw about fixed axes."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.arrays import Array

_X, _Y, _Z = np.eye(3)


def turn(axis: Array, angle: float) -> Array:
    """Return the rotation about a unit axis, (3, 3)."""
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def rotation(rpy: Array) -> Array:
    """Return the rotation of a roll, pitch and yaw, (3, 3)."""
    return turn(_Z, rpy[2]) @ turn(_Y, rpy[1]) @ turn(_X, rpy[0])


def angles(matrix: Array) -> Array:
    """Return a roll, pitch and yaw of a rotation. They are exact at a pitch of ±90° too."""
    yaw = math.atan2(matrix[1, 0], matrix[0, 0])
    rest = turn(_Z, -yaw) @ matrix
    return np.array((math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), yaw))
