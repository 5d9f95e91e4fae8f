"""The refusals, warnings and text of `check` about clearance, from `GroupClearance.findings`."""

from collections.abc import Iterator

from leaderless_consensus.analysis.clearance.closest_approach import CONTACT_DISTANCE
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import Block, motion_key
from leaderless_consensus.utils.text import listing

_COARSE_SHAPES = " If only their shapes are too coarse, disable the pair in model.srdf."


def refusals(found: Block, scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for each two arms that come too near, and for each arm's worst approach."""
    for name, reason in found["unusable_obstacles"].items():
        yield f"The obstacle {name} cannot be checked: {reason}."
    for entry in filter(_too_near, found["between"]):
        yield (
            f"{_approach(entry)}{_shortfall(entry)}. Move model.base or output.offset, "
            f"shrink {_motion_key(entry, scenario)}, or {_last_resort(entry)}."
        )
    for name in found["checked"]:
        for entries, hint in ((found["itself"], _COARSE_SHAPES), (found["obstacles"], "")):
            for entry in [e for e in entries if e["arms"][0] == name and _too_near(e)][:1]:
                yield (
                    f"{_approach(entry)}{_shortfall(entry)}. Choose another output.offset, "
                    f"shrink {_motion_key(entry, scenario)}, or {_last_resort(entry)}.{hint}"
                )


def warnings(found: Block, scenario: Scenario) -> Iterator[str]:
    """Yield doubtful meshes, what could happen out of step, and what is unchecked but wanted."""
    for entry in found["large_meshes"]:
        owner = f"{entry['arms'][0]}'s" if entry["arms"] else "the obstacle"
        scale = 'scale="0.001 0.001 0.001"' if entry["arms"] else "scale: 0.001"
        yield (
            f"The mesh of {owner} {entry['link']} reaches {entry['reach']:.3g} m from its origin. "
            f"If it is in millimetres, give it {scale}."
        )
    for entry in found["out_of_step"]:
        places = [
            f"{name} {'at its rest pose' if t is None else f'where it is at {t:.2f} s'}"
            for name, t in zip(entry["arms"], entry["times"], strict=True)
        ]
        outcome = "would overlap" if entry["distance"] <= 0 else f"could {_nearness(entry)}"
        yield (
            f"Out of step, as when one arm holds and the other goes on, {_links(entry)} {outcome}: "
            f"with {' and '.join(places)}. {_at_run_time(entry, scenario)}"
        )
    if _check_is_wanted(scenario):
        yield from (f"Clearance is {_not_checked(entry)}." for entry in found["not_checked"])


def lines(found: Block, scenario: Scenario) -> Iterator[str]:
    """Yield the lines on clearance in the text of `check`."""
    if not found["checked"]:
        reasons = [] if _check_is_wanted(scenario) else map(_not_checked, found["not_checked"])
        yield f"\nClearance    {'; '.join(reasons) or 'not checked'}"
        return
    yield f"\nClearance    {_mm(found['required'])} required, of {listing(found['checked'])}"
    entries = found["between"] + found["itself"] + found["obstacles"]
    yield from (f"  {_approach(entry)}" for entry in entries)
    if found["between"] and not found["out_of_step"] and not _too_near(found["between"][0]):
        yield "  The arms keep the clearance out of step too."
    for name, near in found["near"].items():
        pairs_near = [f"{' with '.join(entry['links'])} ({_mm(entry['needed'])})" for entry in near]
        yield f"  Near by design in {name}, so less is required: {listing(pairs_near, 3)}"
    yield "  Left out: links that meet at a joint, payloads, and all that is not in `obstacles`."
    for name, pairs in found["overlapping"].items():
        both = listing([" with ".join(links) for links in pairs])
        yield f"  Left out of {name}, as they touch in every pose: {both}"


def could_touch(found: Block) -> set[str]:
    """Return the arms that come too near another, in step or out of step."""
    entries = [*found["out_of_step"], *filter(_too_near, found["between"])]
    return {name for entry in entries for name in entry["arms"]}


def _at_run_time(entry: Block, scenario: Scenario) -> str:
    if not (stop := entry.get("at_a_stop")):
        return (
            "Nothing stops that at run time. Let both stop together (stop_together), move the "
            f"bases apart, or shrink {_motion_key(entry, scenario)}."
        )
    outcome = f"they stay at least {_mm(stop['distance'])} apart."
    if stop["distance"] < entry["needed"]:
        outcome = f"they can still {_nearness(stop)}. Lower the frequency, or move the bases apart."
    return (
        f"So these arms stop together. If one falls silent, the other goes on for "
        f"{stop['overrun']:.2g} s of the motion, and {outcome}"
    )


def _motion_key(entry: Block, scenario: Scenario) -> str:
    return motion_key(scenario.agents[name] for name in entry["arms"])


def _check_is_wanted(scenario: Scenario) -> bool:
    """A scenario asks for the check with `clearance` or `obstacles`, or by placing an arm."""
    return bool({"clearance", "obstacles"} & scenario.data.keys() or Robots(scenario).cells)


def _not_checked(entry: Block) -> str:
    return f"not checked for {listing(entry['arms'])}: {entry['reason']}"


def _too_near(entry: Block) -> bool:
    return entry["distance"] < entry["needed"]


def _approach(entry: Block) -> str:
    return f"{_links(entry)} {_nearness(entry)} at {entry['time']:.2f} s"


def _links(entry: Block) -> str:
    (a, *b), (first, second) = entry["arms"], entry["links"]
    owner = "the obstacle" if not b else "its" if b == [a] else f"{b[0]}'s"
    return f"{a}'s {first} and {owner} {second}"


def _nearness(entry: Block) -> str:
    return (
        "touch" if entry["distance"] < CONTACT_DISTANCE else f"come within {_mm(entry['distance'])}"
    )


def _shortfall(entry: Block) -> str:
    return f", and need a clearance of {_mm(entry['needed'])}"


def _last_resort(entry: Block) -> str:
    return "start elsewhere" if entry["distance"] < CONTACT_DISTANCE else "lower clearance"


def _mm(metres: float) -> str:
    return f"{round(1000 * metres, 1):g} mm"
