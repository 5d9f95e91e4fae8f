"""The clearance of a whole group, as plain data."""

import math
from collections.abc import Iterator
from itertools import product
from typing import cast

import numpy as np

from leaderless_consensus.analysis.clearance.closest_approach import (
    CONTACT_DISTANCE,
    Approach,
    box_distance,
    closest_in_step,
    closest_out_of_step,
)
from leaderless_consensus.analysis.clearance.collision_shapes import (
    CollisionShape,
    collision_shapes,
    obstacle_shapes,
)
from leaderless_consensus.analysis.clearance.moving_arm import MovingArm, ShapePair
from leaderless_consensus.analysis.clearance.obstacles import obstacle_clearance
from leaderless_consensus.analysis.clearance.sampled_joint_paths import SampledJointPaths
from leaderless_consensus.analysis.clearance.self_collision import self_clearance
from leaderless_consensus.analysis.clearance.sliding_arms import passing_time, slide_velocity
from leaderless_consensus.analysis.clearance.solid import import_coal
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.control.group_speed import SILENCE
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import Block

#: The default of `clearance`, in metres.
_DEFAULT_CLEARANCE = 0.03
#: The distance at a stop is measured up to this many metres beyond the clearance.
_STOP_RANGE = 0.07
#: A mesh that reaches further from its origin than this many metres is likely in millimetres.
_LARGEST_MESH = 15.0


class GroupClearance:
    """Measures every arm that has shapes and a known place. With no prediction, it measures none.

    Attributes:
        findings: What `check` returns under "clearance". docs/guides/clearance.md has its keys.
    """

    def __init__(self, scenario: Scenario, prediction: Prediction | None) -> None:
        self._overrun = SILENCE + scenario.ramp_time / 2
        required = scenario.data.get("clearance", _DEFAULT_CLEARANCE)
        self.findings: Block = {"required": required, "checked": [], "not_checked": []}
        self.findings.update(between=[], itself=[], out_of_step=[], near={}, overlapping={})
        self.findings.update(obstacles=[], unusable_obstacles={}, large_meshes=[])
        self._robots = Robots(scenario)
        self._scenario, self._clearance = scenario, max(required, CONTACT_DISTANCE)
        self._not_checked: dict[str, list[str]] = {}
        self._arms: dict[str, ArmSafety] = {}
        self._shapes: dict[str, list[CollisionShape]] = {}
        for name, block in scenario.agents.items():
            for reason in self._read_shapes(name, block, predicted=prediction is not None):
                self._not_checked.setdefault(reason, []).append(name)
        if prediction and self._arms:
            self._obstacles, unusable = obstacle_shapes(scenario.data.get("obstacles", {}))
            self.findings["unusable_obstacles"] = unusable
            self.findings["large_meshes"] = list(self._large_meshes())
            self._motion, moving = self._follow(prediction)
            self._not_checked.update(self._motion.omissions)
            self.findings["checked"] = list(moving)
            self._measure_within_arms(moving)
            self._measure_to_obstacles(moving)
            for cell in self._robots.cells:
                self._measure_between_arms({name: moving[name] for name in cell if name in moving})
        self.findings["not_checked"] = [
            {"arms": names, "reason": reason} for reason, names in self._not_checked.items()
        ]

    def _read_shapes(self, name: str, block: Block, *, predicted: bool) -> Iterator[str]:
        """Keep the arm if it has shapes, and yield the reason for each part that is not checked."""
        if "urdf" not in block["model"]:
            two_link = block["model"]["type"] == "two_link"
            yield f"a {'two-link model' if two_link else 'model with no URDF'} has no shapes"
        elif not any(name in cell for cell in self._robots.cells):
            yield "there is no model.base to give the place of the arm"
        elif not predicted:
            yield "the motion is refused for another reason"
        else:
            try:
                import_coal()
            except ConsensusError as error:
                yield str(error)
                return
            arm = build_agent(self._scenario.agent_config(name)).arm
            others = self._robots.moved_by_others(name)
            shapes, reasons = collision_shapes(cast(Urdf, arm.model), block["model"], others)
            yield from reasons
            alone = len(self._robots.members[name]) == len(self._scenario.agents)
            if not alone and name not in self._robots.in_world:
                yield "with no model.base, only the arms of one robot are measured, to each other"
            if shapes:
                self._arms[name], self._shapes[name] = arm, shapes
                if "driver" in block:
                    yield "the way from where the real arm stands into the motion is not known"

    def _large_meshes(self) -> Iterator[Block]:
        """Yield the largest mesh of each arm, and each obstacle's, if it seems to be in mm."""
        owners = [([name], shapes) for name, shapes in self._shapes.items()]
        for arms, shapes in owners + [([], [obstacle]) for obstacle in self._obstacles]:
            meshes = (one for one in shapes if one.solid.is_mesh)
            reach, link = max(((abs(m.solid.box).max(), m.link) for m in meshes), default=(0, ""))
            if reach > _LARGEST_MESH:
                yield {"arms": arms, "link": link, "reach": float(reach)}

    def _follow(self, prediction: Prediction) -> tuple[SampledJointPaths, dict[str, MovingArm]]:
        """Return the whole motion, and each arm along it."""
        velocities = {name: slide_velocity(arm, prediction) for name, arm in self._arms.items()}
        sliding = [name for name, velocity in velocities.items() if velocity.any()]

        def follow(sliding_time: float) -> tuple[SampledJointPaths, dict[str, MovingArm]]:
            motion = SampledJointPaths(
                self._scenario, prediction, self._arms, sliding, sliding_time
            )
            return motion, {name: motion.arm(name, own) for name, own in self._shapes.items()}

        motion, moving = follow(0.0)
        if not sliding:
            return motion, moving
        # The space that each arm sweeps at first shows how long it takes to pass.
        boxes = [arm.box for arm in moving.values()]
        boxes += [shape.box() for shape in self._obstacles]
        standing = [np.zeros(3)] * len(self._obstacles)
        return follow(passing_time(boxes, [*velocities.values(), *standing]))

    def _measure_within_arms(self, moving: dict[str, MovingArm]) -> None:
        for name, arm in moving.items():
            disabled = self._disabled_pairs(name)
            approaches, near, overlapping = self_clearance(arm, self._clearance, disabled)
            for approach, needed in sorted(approaches):
                self.findings["itself"].append(self._entry((name, name), approach, needed))
            if near:
                self.findings["near"][name] = [
                    {"links": list(k), "needed": v} for k, v in near.items()
                ]
            if overlapping:
                self.findings["overlapping"][name] = [list(links) for links in overlapping]

    def _measure_to_obstacles(self, moving: dict[str, MovingArm]) -> None:
        for name in self._robots.in_world:
            if self._obstacles and name in moving:
                found = obstacle_clearance(moving[name], self._obstacles, self._clearance)
                self.findings["obstacles"] += [self._entry((name,), *one) for one in sorted(found)]

    def _measure_between_arms(self, moving: dict[str, MovingArm]) -> None:
        """Measure the nearest two arms of a cell, and any others that are too near."""
        if len(moving) < 2:
            return
        names, boxes = list(moving), np.array([arm.box for arm in moving.values()])
        gaps, least, found = box_distance(boxes[:, None], boxes), math.inf, []
        for i, j in sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=gaps.__getitem__):
            if gaps[i, j] >= (cutoff := max(least, self._clearance)):
                break
            both, a, b = (names[i], names[j]), moving[names[i]], moving[names[j]]
            if approach := closest_in_step(a, b, self._shape_pairs(*both), cutoff):
                least = min(least, approach.distance)
                found.append(self._entry(both, approach, self._clearance))
            if not (approach and approach.distance < self._clearance):
                self._measure_out_of_step(both, a, b)
        found.sort(key=lambda entry: entry["distance"])
        self.findings["between"] += found[:1] + [
            e for e in found[1:] if e["distance"] < e["needed"]
        ]

    def _measure_out_of_step(self, names: tuple[str, str], a: MovingArm, b: MovingArm) -> None:
        """Measure two arms with each anywhere on its path, or at its rest pose."""
        options = [
            (arm, MovingArm(arm.model, arm.shapes, np.array([np.nan]), rest[None]))
            for arm, rest in zip((a, b), (self._arms[n].output.offset for n in names), strict=True)
        ]
        pairs = self._shape_pairs(*names)
        found = [closest_out_of_step(x, y, pairs, self._clearance) for x, y in product(*options)]
        if nearest := min(filter(None, found), key=lambda one: one.distance, default=None):
            entry = self._entry(names, nearest, self._clearance)
            del entry["time"]
            entry["times"] = [
                None if math.isnan(t) else self._motion.time_of(t) for t in nearest.times
            ]
            if set(names) <= set(self._scenario.stop_together):
                entry["at_a_stop"] = self._distance_at_a_stop(names, a, b)
            self.findings["out_of_step"].append(entry)

    def _distance_at_a_stop(self, names: tuple[str, str], a: MovingArm, b: MovingArm) -> Block:
        """Measure two arms with one ahead by the time that it goes on after the other's silence."""
        least = self._clearance + _STOP_RANGE
        for stopped, (name, other) in ((a, names), (b, names[::-1])):
            going = self._motion.arm(other, self._shapes[other], ahead=self._overrun)
            if approach := closest_in_step(stopped, going, self._shape_pairs(name, other), least):
                least = approach.distance
        return {"overrun": self._overrun, "distance": least}

    def _shape_pairs(self, a: str, b: str) -> list[ShapePair]:
        """Return all pairs but those fixed to both bases, such as two mounts on one table.

        Each arm of a shared robot has been measured against its fixed links already.
        """
        both = product(enumerate(self._shapes[a]), enumerate(self._shapes[b]))
        if b not in self._robots.members[a]:
            return [(i, j) for (i, one), (j, other) in both if one.joint or other.joint]
        disabled = self._disabled_pairs(a)
        return [
            (i, j)
            for (i, one), (j, other) in both
            if one.joint and other.joint and frozenset((one.link, other.link)) not in disabled
        ]

    def _disabled_pairs(self, name: str) -> set[frozenset[str]]:
        models = (self._scenario.agents[one]["model"] for one in self._robots.members[name])
        return {frozenset(pair) for model in models for pair in model.get("srdf", ())}

    def _entry(self, arms: tuple[str, ...], approach: Approach, needed: float) -> Block:
        return {
            "arms": list(arms),
            "links": list(approach.links),
            "distance": approach.distance,
            "needed": needed,
            "time": self._motion.time_of(approach.times[0]),
        }
