"""Where an arm's base stands in the world, and how gravity looks from there."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, finite, shaped
from leaderless_consensus.errors import SettingError
from leaderless_consensus.robot.frames import rotation


def base_pose(base: Mapping[str, Numbers] | None) -> Array:
    """Return the pose of a `model.base` block, (4, 4)."""
    base, pose = base or {}, np.eye(4)
    if unknown := set(base) - {"position", "rpy"}:
        raise SettingError("model.base", f"takes position and rpy, and not {min(unknown)}")
    pose[:3, :3] = rotation(shaped("model.base.rpy", base.get("rpy", [0, 0, 0]), (3,)))
    pose[:3, 3] = shaped("model.base.position", base.get("position", [0, 0, 0]), (3,))
    return pose


def gravity_at(pose: Array, gravity: Numbers) -> Array:
    """Return gravity in the base's frame, from its size or from its vector in the world."""
    given = finite("model.gravity", gravity)
    world = shaped("model.gravity", given, (3,)) if given.ndim else np.array([0, 0, -given])
    return world @ pose[:3, :3] + 0.0
