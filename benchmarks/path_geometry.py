"""Plain geometry and an independent kinematics, to measure how a tool follows a path."""

import numpy as np

from leaderless_consensus.description.transforms import base_pose
from leaderless_consensus.utils.arrays import Array, Numbers
from leaderless_consensus.utils.block import Block


def distance_from_polygon(places: Array, points: Numbers) -> Array:
    """Return each place's distance from the nearest side of a closed polygon."""
    points = np.array(points, dtype=float)
    sides, relative = np.roll(points, -1, 0) - points, places[:, None] - points
    along = np.clip((relative * sides).sum(-1) / np.square(sides).sum(-1), 0, 1)
    return np.linalg.norm(relative - along[..., None] * sides, axis=-1).min(1)


def tool_places(block: Block, q: Array) -> Array:
    """Return where Pinocchio puts the tool of an agent's block in the world, (rows, 3)."""
    import pinocchio

    model = pinocchio.buildModelFromXML(block["model"]["urdf"])
    data, frame = model.createData(), model.getFrameId(block["output"]["tool"])
    index = [model.joints[model.getJointId(name)].idx_q for name in block["model"]["joints"]]
    whole, base, places = pinocchio.neutral(model), base_pose(block["model"].get("base")), []
    for row in q:
        whole[index] = row
        pinocchio.framesForwardKinematics(model, data, whole)
        places.append((base @ data.oMf[frame].homogeneous)[:3, 3])
    return np.array(places)
