"""Read which pairs of links MoveIt's SRDF leaves out of collision checks."""

from collections.abc import Collection

from leaderless_consensus.description.xml_parser import parse
from leaderless_consensus.errors import SettingError


def disabled_pairs(text: str, links: Collection[str]) -> list[list[str]]:
    """Return those of the disabled pairs that are among these links of a URDF."""
    try:
        robot = parse(text)
    except SettingError as error:
        problem = error.problem.replace("a URDF", "an SRDF")
        raise SettingError("model.srdf", problem.partition(". Convert")[0]) from error

    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((e.get("link1", ""), e.get("link2", ""))) for e in robot.all(tag)}

    # As in MoveIt, each of the three tags overrides those before it.
    unchecked = [element.get("link", "") for element in robot.all("disable_default_collisions")]
    disabled = {frozenset((one, other)) for one in unchecked for other in links}
    disabled = (disabled - pairs("enable_collisions")) | pairs("disable_collisions")
    if not disabled:
        raise SettingError("model.srdf", "has no <disable_collisions>, so it would change nothing")
    if known := [sorted(pair) for pair in disabled if len(pair) == 2 and pair <= set(links)]:
        return sorted(known)
    unknown = min(set().union(*disabled) - set(links), default="")
    problem = f"disables no pair of the URDF's links. It names '{unknown}'; compare the prefixes"
    raise SettingError("model.srdf", problem)
