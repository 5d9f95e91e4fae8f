"""`init`: write a first scenario, from running drivers or from URDF files."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from leaderless_consensus.analysis.check import check
from leaderless_consensus.errors import ConsensusError, RunError, ScenarioError
from leaderless_consensus.hardware.init import scenario_text, spawner
from leaderless_consensus.hardware.init.arm_draft import ArmDraft, from_files
from leaderless_consensus.hardware.init.from_drivers import from_snapshot
from leaderless_consensus.hardware.init.graph_snapshot import GraphSnapshot
from leaderless_consensus.hardware.init.interface_choice import SUMMARIES, Ways
from leaderless_consensus.hardware.presets import DIRECT, POSITION, WAYS
from leaderless_consensus.ros.transport.available import require_ros
from leaderless_consensus.scenario.load import load_scenario
from leaderless_consensus.scenario.schema import suggest
from leaderless_consensus.scenario.warnings import warn
from leaderless_consensus.utils.block import FILL_IN
from leaderless_consensus.utils.topics import namespace_flag

_ANSWERS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_FLAG = "--compensates-gravity"


def execute(arguments: Namespace) -> None:
    """Write the file, and print the commands to type next."""
    out, given = Path(arguments.out), dict(map(_parse_answer, arguments.compensates_gravity))
    ways = dict(map(_parse_way, arguments.interface))
    if os.path.lexists(out):
        raise _exists_error(out)
    if not out.parent.is_dir():
        raise ConsensusError(f"--out: there is no folder {out.parent}")
    if arguments.urdf and given:
        raise ConsensusError(f"{_FLAG} is for drivers, and --urdf writes a simulation")
    snapshot = GraphSnapshot() if arguments.urdf else _take_snapshot(arguments.namespace)
    if arguments.urdf:
        drafts = from_files(arguments.urdf, out.parent, lambda arm: _named(ways, arm) or DIRECT)
    else:
        drafts = _driver_drafts(snapshot, ways)
    _require_arms("--interface", ways, drafts)
    _require_arms(_FLAG, given, drafts)
    for draft in drafts:
        print("\n".join([_headline(draft), *(f"  {note}" for note in draft.notes)]), flush=True)
    for line in _locked_joints(drafts):
        print(line)
    _resolve_gravity([draft for draft in drafts if draft.driver and draft.way != POSITION], given)
    _create(out, text := scenario_text.scenario_text(drafts))
    steps = list(_load_controllers(out, drafts))
    unfilled = [
        n for n, line in enumerate(text.split("\n"), 1) if FILL_IN in line.partition("#")[0]
    ]
    for number in unfilled:
        print(
            f"{out}:{number}: replace {FILL_IN} as the comment above it says. `check` refuses it."
        )
    if not unfilled:
        scenario = load_scenario(out, read_topic=snapshot.descriptions.__getitem__)
        warn(scenario)
        if refusals := check(scenario)["refusals"]:
            raise ScenarioError("\n".join([f"correct {out}, which `check` refuses:", *refusals]))
    print(
        "\nNext:" if arguments.urdf else "\nNext, with the checklist of docs/guides/real-arms.md:"
    )
    print(
        "\n".join(
            f"  {step}" for step in [*steps, *_next_commands(out, drafts, arguments.namespace)]
        )
    )


def _take_snapshot(namespace: str) -> GraphSnapshot:
    require_ros()
    from leaderless_consensus.ros.transport.snapshot import take_snapshot

    return take_snapshot(namespace)


def _driver_drafts(snapshot: GraphSnapshot, ways: dict[str, str]) -> list[ArmDraft]:
    drafts, left_out = from_snapshot(snapshot, partial(_choose_way, ways))
    if not (drafts or left_out):
        where = f" under {snapshot.root}" if snapshot.root else ""
        raise RunError(
            f"nothing came on any robot_description topic{where}. Start the drivers and check "
            "ROS_DOMAIN_ID, or give --urdf FILE for a simulation."
        )
    if not drafts:
        raise RunError("\n".join(["found no arm to drive.", *left_out]))
    for reason in left_out:
        print(f"Left out {reason}")
    return drafts


def _headline(draft: ArmDraft) -> str:
    where = "on {state_topic} at {rate:g} Hz, preset {preset}" if draft.driver else "in simulation"
    where += f", {draft.way}" + (" to {command_topic}" if draft.driver else "")
    return f"{draft.name}: {len(draft.model.joints)} joints {where.format(**draft.driver)}"


def _locked_joints(drafts: Sequence[ArmDraft]) -> Iterable[str]:
    """Yield a line on the joints that could move and have no agent, once for each description."""
    lines: dict[str, str] = {}
    for draft in drafts:
        driven = {j for d in drafts if d.source == draft.source for j in d.model.joints}
        joints = draft.model.robot.tree.joints
        free = [j for j in draft.model.robot.locked if j not in driven and not joints[j].leader]
        if free:
            line = f"Locked: {', '.join(free)}. To drive other joints, change model.joints."
            lines.setdefault(str(draft.source), line)
    return lines.values()


def _parse_way(text: str) -> tuple[str, str]:
    name, _, way = text.rpartition("=")
    if way not in WAYS:
        expected = f"expected {', '.join(WAYS)}, or one of them after ARM="
        raise ConsensusError(f"--interface {text}: {expected}")
    return name, way


def _named(ways: dict[str, str], arm: str) -> str | None:
    return ways.get(arm, ways.get(""))


def _require_arms(flag: str, named: Iterable[str], drafts: Sequence[ArmDraft]) -> None:
    names = [draft.name for draft in drafts]
    for name in sorted({*named} - {"", *names}):
        raise ConsensusError(f"{flag}: there is no arm '{name}'; {suggest(name, names)}")


def _choose_way(given: dict[str, str], ways: Ways) -> str:
    """Return an arm's way: from the flag, a question, or the default for scripts."""
    if way := _named(given, ways.name):
        return way
    if len(ways.drafts) > 1 and sys.stdin.isatty() and (way := _ask_way(ways)):
        return way
    if (way := ways.default()) != (safest := ways.safest()):
        print(f"{ways.name}: --interface {safest} would be safer: {SUMMARIES[safest]}.")
    return way


def _ask_way(ways: Ways) -> str | None:
    print(f"\n{ways.name}: How should the agent drive this arm? The safest way is first.")
    for way in WAYS:
        text = SUMMARIES[way] if way in ways.drafts else f"not possible: {ways.refusals[way]}"
        print(f"  {way:15}{text}")
    while True:
        try:
            word = input(f"{', '.join(ways.drafts)}, or Enter for {ways.safest()}: ")
        except EOFError:
            return None
        if (word := word.strip().lower() or ways.safest()) in ways.drafts:
            return word


def _parse_answer(text: str) -> tuple[str, bool]:
    name, _, word = text.rpartition("=")
    if word.lower() not in _ANSWERS:
        raise ConsensusError(f"{_FLAG} {text}: expected true, false, ARM=true or ARM=false")
    return name, _ANSWERS[word.lower()]


def _resolve_gravity(drafts: Sequence[ArmDraft], given: dict[str, bool]) -> None:
    """Set each driver's `compensates_gravity`: from the flag, its preset, or a question.

    A flag that names no arm is for every arm, and may not contradict a known driver.
    """
    key = "compensates_gravity"
    for draft in drafts:
        known, answer = draft.driver[key], given.get(draft.name, given.get(""))
        if None not in (known, answer) and known != answer and draft.name not in given:
            raise ConsensusError(
                f"{_FLAG}: {draft.name}'s driver is known to need {str(known).lower()}. "
                f"Name each arm that you mean, as in {_FLAG} ARM={str(answer).lower()}."
            )
        if known is None and answer is None and sys.stdin.isatty():
            answer = _ask_gravity(draft.name)
        draft.driver[key] = known if answer is None else answer
        draft.remarks[key] = "known of this driver" if answer is None else "as you said"


def _ask_gravity(name: str) -> bool | None:
    print(f"\n{name}: {scenario_text.GRAVITY_QUESTION}\n{scenario_text.GRAVITY_WARNING}")
    while True:
        try:
            word = input("true, false, or Enter to look it up later: ").strip().lower()
        except EOFError:
            return None
        if not word or word in _ANSWERS:
            return _ANSWERS.get(word)


def _exists_error(path: Path) -> ConsensusError:
    return ConsensusError(
        f"{path} exists, and init never overwrites. Give another name with --out."
    )


def _create(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise _exists_error(path) from error
    except OSError as error:
        raise ConsensusError(f"cannot write {path}: {error.strerror}") from error
    print(f"Wrote {path}")


def _load_controllers(out: Path, drafts: Sequence[ArmDraft]) -> Iterator[str]:
    """Write the parameters of the missing controllers, and yield how to load them."""
    if not (missing := [(d.to_load, d.manager) for d in drafts if d.to_load and d.manager]):
        return
    path, number = out.with_name(f"{out.stem}_controllers.yaml"), 1
    while os.path.lexists(path):
        path = out.with_name(f"{out.stem}_controllers_{(number := number + 1)}.yaml")
    _create(path, spawner.parameter_file([controller for controller, _ in missing]))
    for controller, manager in missing:
        yield spawner.spawner_command(controller, manager, path)


def _next_commands(out: Path, drafts: Sequence[ArmDraft], namespace: str) -> Iterator[str]:
    real, flag = bool(drafts[0].driver), namespace_flag(namespace)
    for command in ("check", "stress", "run") if real else ("check", "simulate"):
        yield f"leaderless-consensus {command} {shlex.quote(str(out))}{flag}"
    if real:
        yield f"leaderless-consensus group activate {drafts[0].name}{flag}   # in a second terminal"
