"""Read the shapes of a URDF's links and of obstacles, for the viewer and the clearance check."""

from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from leaderless_consensus.description.loader import find_mesh
from leaderless_consensus.description.mesh_file import MeshFile
from leaderless_consensus.description.transforms import base_pose
from leaderless_consensus.errors import ConsensusError, ScenarioError
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The attributes of each primitive, and how many numbers each holds.
_PRIMITIVES = {
    "box": {"size": 3},
    "sphere": {"radius": 1},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
}


class Primitive(NamedTuple):
    """A box, sphere, cylinder or capsule, centred on its origin.

    `sizes` are in metres: a box's three sides, or else the radius and then any length along z.
    A capsule's length leaves out its two caps.
    """

    kind: str
    sizes: tuple[float, ...]


class Mesh(NamedTuple):
    """A mesh file, and the factors that stretch it along x, y and z."""

    file: MeshFile
    scale: tuple[float, ...]


class Shape(NamedTuple):
    """One <visual> or <collision> element, or an obstacle as a link at the world's origin.

    Attributes:
        origin: Its pose in the frame of its link, (4, 4).
        rgba: The colour of a visual's <material>, if it has one.
    """

    link: str
    origin: Array
    geometry: Primitive | Mesh
    rgba: tuple[float, ...] | None


def read_shapes(
    urdf: str, tag: Literal["visual", "collision"], model: Block
) -> tuple[list[Shape], list[tuple[str, str]]]:
    """Return the shapes with this tag, and the link and the reason for each that is unusable.

    The `model` block tells where to look for mesh files.
    """
    robot, shapes, unusable = fromstring(urdf), [], []
    materials = {one.get("name"): one for one in robot.findall(".//material[color]")}
    for link in robot.findall("link"):
        name = link.attrib["name"]
        for element in link.findall(tag):
            try:
                rgba = _colour(element, materials) if tag == "visual" else None
                shapes.append(Shape(name, _origin(element), _geometry(element, model), rgba))
            except ConsensusError as error:
                unusable.append((name, str(error)))
    return shapes, unusable


def obstacle_shape(name: str, block: Block) -> Shape:
    """Return an entry of a scenario's `obstacles`, or raise a `ConsensusError` over its mesh."""
    pose = base_pose({key: block[key] for key in ("position", "rpy") if key in block})
    if "box" in block:
        return Shape(name, pose, Primitive("box", tuple(block["box"])), None)
    return Shape(name, pose, _mesh(block, block["mesh"], (block.get("scale", 1),) * 3), None)


def _origin(element: Element) -> Array:
    if (origin := element.find("origin")) is None:
        return np.eye(4)
    xyz, rpy = (_numbers(origin, key, 3, "0 0 0") for key in ("xyz", "rpy"))
    return base_pose({"position": xyz, "rpy": rpy})


def _geometry(element: Element, model: Block) -> Primitive | Mesh:
    given = element.find("geometry/*")
    if given is None or given.tag not in (*_PRIMITIVES, "mesh"):
        raise ScenarioError(f"the <geometry> is none of {', '.join(_PRIMITIVES)} and mesh")
    if given.tag == "mesh":
        return _mesh(model, given.get("filename", ""), _numbers(given, "scale", 3, "1 1 1"))
    sizes = [x for key, n in _PRIMITIVES[given.tag].items() for x in _numbers(given, key, n)]
    if min(sizes) < 0:
        raise ScenarioError(f"the <{given.tag}> has a negative size")
    return Primitive(given.tag, tuple(sizes))


def _mesh(block: Block, uri: str, scale: tuple[float, ...]) -> Mesh:
    path = find_mesh(block, uri).absolute()
    if not all(scale):
        raise ScenarioError(f"the mesh {path} has a scale of zero")
    return Mesh(_mesh_file(path, path.stat().st_mtime_ns), scale)


@lru_cache(maxsize=128)
def _mesh_file(path: Path, _modified: int) -> MeshFile:
    """Arms of one make share their meshes, so a file is read again only if it has changed."""
    return MeshFile(path)


def _colour(visual: Element, materials: dict[str | None, Element]) -> tuple[float, ...] | None:
    """A <material> has its own <color>, or the name of another that has one."""
    material = visual.find("material")
    if material is not None and material.find("color") is None:
        material = materials.get(material.get("name"))
    colour = None if material is None else material.find("color[@rgba]")
    return None if colour is None else _numbers(colour, "rgba", 4)


def _numbers(element: Element, key: str, count: int, default: str = "") -> tuple[float, ...]:
    text = element.get(key, default)
    try:
        numbers = tuple(float(word) for word in text.split())
    except ValueError:
        numbers = ()
    if len(numbers) != count or not np.isfinite(numbers).all():
        raise ScenarioError(
            f"<{element.tag}> needs {count} numbers in {key}, and has '{text[:60]}'"
        )
    return numbers
