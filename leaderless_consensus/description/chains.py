"""Which joints of a description make the arm."""

from collections.abc import Sequence

from leaderless_consensus.description.joint import Joint
from leaderless_consensus.description.tree import KinematicTree, suggestion
from leaderless_consensus.errors import SettingError

#: A branch with this many joints in a row can be an arm of its own, whatever lies beside it.
_ARM_LENGTH = 3


def choose_joints(tree: KinematicTree, joints: Sequence[str] | None, tip: str | None) -> list[str]:
    """Return the controlled joints: those given, those that move `tip`, or the only chain."""
    if tip is not None:
        chain = _chain_to_tip(tree, tip)
        if joints and set(joints) != set(chain):
            problem = f"stands in place of model.joints, and is moved by [{', '.join(chain)}]"
            raise SettingError("model.tip", f"{problem}; give one or the other")
        joints = joints or chain
    if not joints:
        joints, *others = found = chains(tree)
        if others:
            choices = "".join(f"\n  joints: [{', '.join(chain)}]" for chain in found)
            problem = "the URDF branches at its base; give each agent's model one of these:"
            raise SettingError("model.joints", problem + choices)
    for name in joints:
        _require_controllable(tree, name, joints)
    return list(joints)


def chains(tree: KinematicTree) -> list[list[str]]:
    """Return each chain of joints from the base to a branch, such as a gripper's fingers."""
    firsts = _branches(tree, tree.root, [])
    found = [tuple(_actuated(tree, _chain(tree, first))) for first in firsts]
    if not any(found):
        raise SettingError("model.path", "has no joint that moves by itself; check its <mimic>s")
    return [list(chain) for chain in dict.fromkeys(found) if chain]


def find_arms(tree: KinematicTree) -> list[list[str]]:
    """Return the chains that look like arms, also behind a lift and past a side branch.

    Wheels and heads are told from arms by their length.
    """
    from_base = chains(tree)
    firsts = _long_branches(tree, _branches(tree, tree.root, []))
    found = [tuple(_actuated(tree, arm)) for first in firsts for arm in _arms_from(tree, first, [])]
    return [list(arm) for arm in dict.fromkeys(found) if arm] or from_base


def _arms_from(tree: KinematicTree, first: Joint, before: list[Joint]) -> list[list[Joint]]:
    """Return the arms that go through the joint `first`, after the joints `before` it."""
    chain = before + _chain(tree, first)
    branches = _branches(tree, chain[-1].child, chain)
    long = _long_branches(tree, branches)
    if len(long) == 1 and _length(tree, long[0]) > 1:
        is_lift = all(joint.type == "prismatic" for joint in chain)
        return _arms_from(tree, long[0], [] if is_lift else chain)
    # Branches that are longer than the chain are arms on a torso. Others are a hand's fingers.
    arms = [joint for joint in long if _length(tree, joint) >= max(len(chain) + 1, _ARM_LENGTH)]
    return [arm for joint in arms for arm in _arms_from(tree, joint, [])] or [chain]


def _long_branches(tree: KinematicTree, branches: list[Joint]) -> list[Joint]:
    lengths = [_length(tree, joint) for joint in branches]
    least = min(max(lengths, default=0) // 2 + 1, _ARM_LENGTH)
    return [joint for joint, length in zip(branches, lengths, strict=True) if length >= least]


def _length(tree: KinematicTree, first: Joint) -> int:
    """Return the most joints in a row, from this one outward, that move and mimic none."""
    lengths = {first.parent: 0}
    for joint in (first, *tree.below(first.child)):
        lengths[joint.child] = lengths[joint.parent] + (joint.movable and joint.leader is None)
    return max(lengths.values())


def _chain(tree: KinematicTree, first: Joint) -> list[Joint]:
    chain = [first]
    while len(onward := _branches(tree, chain[-1].child, chain)) == 1:
        chain += onward
    return chain


def _branches(tree: KinematicTree, link: str, chain: list[Joint]) -> list[Joint]:
    """Return the movable joints at which a chain could go on from a link.

    A linkage that only mimics the arm's joints does not count as a branch, but a finger does.
    """
    branches = [joint for joint in tree.below(link, past_movable=False) if joint.movable]
    if len(branches) < 2:
        return branches
    moved_by = {
        first.name: set(_actuated(tree, [first, *tree.below(first.child)])) for first in branches
    }
    arm = {*_actuated(tree, chain), *(name for name in moved_by if len(moved_by[name]) > 1)}
    return [first for first in branches if not moved_by[first.name] <= arm or first.name in arm]


def _actuated(tree: KinematicTree, joints: list[Joint]) -> list[str]:
    """Return the names of the actuated joints behind these: their own, or those they mimic."""
    names = [joint.name for joint in joints]
    leaders = [(joint.name, tree.coupling(joint).leader) for joint in joints if joint.movable]
    own = [leader for name, leader in leaders if leader == name or leader not in names]
    own = own or [leader for _, leader in leaders]
    return [name for name in dict.fromkeys(own) if tree.joints[name].movable]


def _chain_to_tip(tree: KinematicTree, tip: str) -> list[str]:
    if tip not in tree.links:
        ends = [name for name in tree.links if not tree.below(name)]
        hint = suggestion(tip, tree.links) or f"Its chains end in {', '.join(ends)}."
        raise SettingError("model.tip", f"the URDF has no link '{tip}'. {hint}")
    if not (chain := _actuated(tree, tree.path(tip))):
        raise SettingError("model.tip", f"no joint moves '{tip}'; name a link at the arm's end")
    return chain


def _require_controllable(tree: KinematicTree, name: str, chosen: Sequence[str]) -> None:
    if (joint := tree.joints.get(name)) is None or not joint.movable:
        free = [j.name for j in tree.joints.values() if j.movable and j.leader is None]
        problem = f"the URDF has no movable joint '{name}'; it has {', '.join(free)}"
        raise SettingError("model.joints", problem)
    if chosen.count(name) > 1:
        raise SettingError("model.joints", f"has '{name}' twice")
    if joint.leader is not None and (leader := tree.coupling(joint).leader) != name:
        remedy = "Leave it out" if leader in chosen else f"List '{leader}' in its place"
        text = f"mimics '{leader}', and so takes no torque of its own. {remedy}."
        raise SettingError("model.joints", joint.message(text, joint.node.first("mimic")))
