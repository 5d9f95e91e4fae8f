"""Masses for the links of a URDF that has none, so that its arm can be simulated."""

import numpy as np

from leaderless_consensus.description.tree import KinematicTree
from leaderless_consensus.utils.arrays import Array

#: A stand-in link has about the mass of a collaborative arm's, in kg for each metre.
_DENSITY = 10.0
#: Its radius in m. It is at least as heavy as a rod of this length.
_RADIUS = 0.04


def stand_in(tree: KinematicTree, link: str) -> tuple[float, Array, Array]:
    """Return the mass, centre and central inertia of a rod to the link's farthest joint."""
    ends = [joint.xyz for joint in tree.joints.values() if joint.parent == link]
    rod = max(ends, key=lambda end: end @ end, default=np.zeros(3))
    mass = _DENSITY * max(float(np.linalg.norm(rod)), _RADIUS)
    spread = (rod @ rod * np.eye(3) - np.outer(rod, rod)) / 12 + _RADIUS**2 / 2 * np.eye(3)
    return mass, rod / 2, mass * spread
