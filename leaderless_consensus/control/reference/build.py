"""Choose and build the output map that an `Output` describes."""

from collections.abc import Callable

import numpy as np

from leaderless_consensus.control.reference.output_map import OutputMap
from leaderless_consensus.control.reference.path.path_map import PathMap
from leaderless_consensus.control.reference.path.polygon import read_polygon
from leaderless_consensus.control.reference.path.tool_path import ToolPathMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.settings import Output
from leaderless_consensus.errors import SettingError
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.utils.arrays import Array, shaped

AnyOutputMap = OutputMap | ToolMap | PathMap
#: The maps that place a tool. Each has its `link`, `position` and `errors`.
AnyToolMap = ToolMap | ToolPathMap
#: The problem with an `output.tool` on another model.
NEEDS_URDF = "needs a URDF model, which has the links"


def build_output_map(
    output: Output,
    n: int,
    eta_shape: tuple[int, ...],
    chain_to: Callable[[str], KinematicChain],
    limits: Array | None = None,
) -> AnyOutputMap:
    """Return the map for n joints and an η of this shape.

    `chain_to` gives the chain to a link. The position `limits`, (2, n), guide the search for the
    posture at the start of a tool's path.
    """
    if output.path is None and output.tool is None:
        return OutputMap(output, n, eta_shape)
    if output.path is None:
        return ToolMap(output, chain_to(str(output.tool)), eta_shape)
    # These import much of SciPy, which an agent with no path does not need.
    from leaderless_consensus.control.reference.path.lap import smooth_lap
    from leaderless_consensus.control.reference.path.start_posture import start_posture

    if output.matrix is not None:
        raise SettingError("output.path", "stands in place of output.matrix; give one or the other")
    if output.tool is None:
        if "rpy" in output.path:
            raise SettingError("output.path.rpy", "is a tool's orientation, and needs output.tool")
        polygon = read_polygon(output.path, n, "one for each joint, since there is no output.tool")
        offset = None if output.offset is None else shaped("output.offset", output.offset, (n,))
        return PathMap(smooth_lap(polygon)[:, :n], eta_shape, offset)
    chain, lap = chain_to(output.tool), smooth_lap(read_polygon(output.path, 3, "x, y and z"))
    limits = np.outer((-np.inf, np.inf), np.ones(n)) if limits is None else limits
    start = start_posture(chain, output.tool, lap, output.path.get("rpy"), output.offset, limits)
    return ToolPathMap(lap, eta_shape, chain, output.tool, start)
