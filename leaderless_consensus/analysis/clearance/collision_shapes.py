"""Attach an arm's <collision> shapes to the joints of its Pinocchio model."""

from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import fromstring

import numpy as np

from leaderless_consensus.analysis.clearance.solid import Solid
from leaderless_consensus.description.shapes import obstacle_shape, read_shapes
from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing

#: A link with no <visual> and at most this mass, in kg, is a mere frame and needs no shape.
_FRAME_MASS = 0.01
#: Arms of one make share their solids, since those of meshes take time to build.
_shared_solid = lru_cache(maxsize=128)(Solid)


class CollisionShape(NamedTuple):
    """A solid that belongs to a link.

    Attributes:
        joint: Pinocchio's index of the joint that carries it, or 0 if it is fixed to the base.
        placement: Its pose in the frame of that joint, (4, 4).
    """

    link: str
    joint: int
    placement: Array
    solid: Solid

    def box(self) -> Array:
        """Return its lowest and highest coordinates in the frame of that joint, (2, 3)."""
        corners = self.placement[:3] @ self.solid.corners
        return np.array((corners.min(1), corners.max(1)))


def collision_shapes(
    model: Urdf, block: Block, without: set[str]
) -> tuple[list[CollisionShape], list[str]]:
    """Return the shapes of a model and its `model` block, and why any part of it has none.

    The links `without` are left out.
    """
    urdf, pin_model, shapes = model.robot.urdf(geometry=True), model.bodies.model, []
    usable, unusable = read_shapes(urdf, "collision", block)
    if not usable and not unusable:
        return [], ["its description has no <collision> shapes"]
    unusable = [(link, reason) for link, reason in unusable if link not in without]
    for shape in (shape for shape in usable if shape.link not in without):
        frame = pin_model.frames[pin_model.getFrameId(shape.link, model.bodies.pin.BODY)]
        placement, solid = frame.placement.homogeneous @ shape.origin, _shared_solid(shape.geometry)
        shapes.append(CollisionShape(shape.link, frame.parentJoint, placement, solid))
    masses = {name: link.mass for name, link in model.robot.tree.links.items()}
    shapeless = [
        link.attrib["name"]
        for link in fromstring(urdf).findall("link")
        if link.find("collision") is None
        and link.attrib["name"] not in without
        and (link.find("visual") is not None or masses[link.attrib["name"]] > _FRAME_MASS)
    ]
    reasons = [f"there is no <collision> shape on {listing(shapeless)}"] if shapeless else []
    if unusable:
        links, reason = list(dict(unusable)), unusable[0][1]
        reasons.append(f"a shape of {listing(links)} is unusable. For {links[0]}, {reason}")
        if "folder" not in block and "<mesh" in block["urdf"]:
            reasons[-1] += ". For a description from a topic, source the meshes' workspace first"
    return shapes, reasons


def obstacle_shapes(obstacles: Block) -> tuple[list[CollisionShape], dict[str, str]]:
    """Return the obstacles as shapes that are placed in the world, and why any is unusable."""
    shapes, unusable = [], {}
    for name, block in obstacles.items():
        try:
            shape = obstacle_shape(name, block)
            shapes.append(CollisionShape(name, 0, shape.origin, _shared_solid(shape.geometry)))
        except ConsensusError as error:
            unusable[name] = str(error)
    return shapes, unusable
