"""What is wrong with an agent's URDF: a warning in a simulation, or a refusal on a driver."""

from collections.abc import Iterator, Sequence

from leaderless_consensus.description.limits import SuspectLimit
from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import bounds
from leaderless_consensus.utils.block import Block, takes_positions


def require_limits(robot: ReducedRobot, block: Block) -> None:
    """Refuse a real arm unless its block replaces each missing or unlikely limit of its URDF."""
    given = block.get("limits", {})
    replaced = set(given) - (set() if len(given.get("position", ())) == 2 else {"position"})
    if suspects := [s for _, s in _suspects(robot, block) if s.key not in replaced]:
        key = min((s.key for s in suspects), key=("torque", "velocity", "position").index)
        problem = f"needed for every joint of an arm on a driver, as {_sentence(suspects)}"
        raise SettingError(f"limits.{key}", problem)


def urdf_warnings(robot: ReducedRobot, block: Block) -> Iterator[str]:
    """Yield the reader's warnings, and one on the unlikely limits that are still in force."""
    yield from robot.warnings(masses=not takes_positions(block))
    if "driver" not in block and (suspects := list(_in_force(robot, block))):
        yield _sentence(suspects)


def _suspects(robot: ReducedRobot, block: Block) -> Iterator[tuple[int, SuspectLimit]]:
    """Yield each missing or unlikely limit that this arm has a use for, after its joint's index."""
    for j, stated in enumerate(robot.limits):
        for suspect in stated.suspects:
            if suspect.key != "torque" or not takes_positions(block):
                yield j, suspect


def _in_force(robot: ReducedRobot, block: Block) -> Iterator[SuspectLimit]:
    """Yield the URDF's missing or unlikely limits that the scenario has not replaced."""
    n, limits, ends = len(robot.joints), block["limits"], block["limits"]["position"]
    used = {key: bounds(key, limits.get(key), n) for key in ("velocity", "torque")}
    used.update(upper=bounds("upper", ends["upper"], n))
    used.update(lower=bounds("lower", ends["lower"], n, -float("inf")))
    for j, suspect in _suspects(robot, block):
        keys = ("lower", "upper") if suspect.key == "position" else (suspect.key,)
        if any(used[key][j] == getattr(robot.limits[j], key) for key in keys):
            yield suspect


def _sentence(suspects: Sequence[SuspectLimit]) -> str:
    joints: dict[str, list[str]] = {}
    for suspect in suspects:
        joints.setdefault(suspect.text, []).append(f"'{suspect.joint}' (line {suspect.line})")
    found = "; ".join(f"{text} on {', '.join(names)}" for text, names in joints.items())
    keys = " and ".join(dict.fromkeys(f"limits.{suspect.key}" for suspect in suspects))
    return f"the URDF has {found}. Give {keys} from the arm's data sheet, or correct the URDF."
