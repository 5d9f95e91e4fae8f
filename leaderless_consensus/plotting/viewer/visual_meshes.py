"""Obstacles, and the <visual> shapes of a description, as coloured meshes."""

import io
from contextlib import suppress
from typing import Any

import numpy as np
import trimesh
from PIL import Image
from trimesh.visual import ColorVisuals, TextureVisuals
from trimesh.visual.material import PBRMaterial

from leaderless_consensus.description.mesh_file import MeshPart
from leaderless_consensus.description.shapes import (
    Mesh,
    Primitive,
    Shape,
    obstacle_shape,
    read_shapes,
)
from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.utils.block import Block

#: The colour of a shape that is given none.
_GREY = 0.75, 0.75, 0.78, 1.0
#: That of an obstacle.
_OBSTACLE = 0.8, 0.68, 0.5, 1.0


def link_meshes(urdf: str, model: Block) -> tuple[dict[str, trimesh.Scene], list[str]]:
    """Return the meshes of each link that has any, in its frame, and why any visual is left out."""
    shapes, unusable = read_shapes(urdf, "visual", model)
    return _scenes(shapes), [f"link '{link}': {reason}" for link, reason in unusable]


def obstacle_meshes(obstacles: Block) -> tuple[dict[str, trimesh.Scene], list[str]]:
    """Return the mesh of each obstacle, in the world, and a sentence on any that is left out."""
    shapes, notices = [], []
    for name, block in obstacles.items():
        try:
            shapes.append(obstacle_shape(name, block)._replace(rgba=_OBSTACLE))
        except ConsensusError as error:
            notices.append(f"The obstacle {name} is not drawn: {error}.")
    return _scenes(shapes), notices


def _scenes(shapes: list[Shape]) -> dict[str, trimesh.Scene]:
    scenes: dict[str, trimesh.Scene] = {}
    for shape in shapes:
        scene = scenes.setdefault(shape.link, trimesh.Scene())
        for part in _parts(shape.geometry):
            mesh = trimesh.Trimesh(
                part.vertices,
                part.faces,
                vertex_normals=part.normals,
                visual=_visual(part, shape.rgba or _GREY),
            )
            scene.add_geometry(mesh, transform=shape.origin @ part.transform)
    return scenes


def _parts(geometry: Primitive | Mesh) -> list[MeshPart]:
    if isinstance(geometry, Mesh):
        scale = np.diag([*geometry.scale, 1])
        return [part._replace(transform=scale @ part.transform) for part in geometry.file.parts]
    kind, sizes = geometry
    if kind == "box":
        mesh = trimesh.creation.box(sizes)
    elif kind == "sphere":
        mesh = trimesh.creation.icosphere(radius=sizes[0])
    else:
        mesh = getattr(trimesh.creation, kind)(radius=sizes[0], height=sizes[1])
    return [MeshPart(np.eye(4), mesh.vertices, mesh.faces)]


def _visual(part: MeshPart, urdf_rgba: tuple[float, ...]) -> Any:
    """As in RViz, a mesh's own texture or colours come before those of the <material>."""
    matt: Block = {"metallicFactor": 0.0, "roughnessFactor": 0.5}
    if part.texture and part.uv is not None:
        source = io.BytesIO(part.texture) if isinstance(part.texture, bytes) else part.texture
        # With an image that is missing or unreadable, the part is drawn in its plain colour.
        with suppress(OSError, ValueError), Image.open(source) as image:
            image.load()
            return TextureVisuals(part.uv, PBRMaterial(baseColorTexture=image, **matt))
    if part.rgba is None and part.colours is not None:
        return ColorVisuals(vertex_colors=part.colours.clip(0, 1))
    # glTF's colours are linear, and a URDF's are sRGB.
    rgba = np.clip(part.rgba or np.clip(urdf_rgba, 0, 1) ** [2.2, 2.2, 2.2, 1], 0, 1)
    mode = "BLEND" if rgba[3] < 1 else "OPAQUE"
    return TextureVisuals(material=PBRMaterial(baseColorFactor=rgba, alphaMode=mode, **matt))
