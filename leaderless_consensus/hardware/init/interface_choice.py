"""The ways to drive one arm that it allows, and the choice between them."""

from dataclasses import dataclass, field

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.hardware.init.arm_draft import ArmDraft
from leaderless_consensus.hardware.presets import DIRECT, EFFORT, POSITION, WAYS

#: What each way means for the user.
SUMMARIES = {
    POSITION: "the arm's own servo tracks, and holds it if this computer fails",
    EFFORT: "torques through a trajectory controller, which holds the arm if the agent fails",
    DIRECT: "every torque comes from this computer, and the arm may fall if it fails",
}


@dataclass
class Ways:
    """An arm's draft for each way that it allows, and the reason for each that it does not."""

    name: str
    drafts: dict[str, ArmDraft] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    def safest(self) -> str:
        """Return the way to recommend."""
        return min(self.drafts, key=WAYS.index)

    def default(self) -> str:
        """Return the way for a script that names none."""
        return DIRECT if DIRECT in self.drafts else self.safest()

    def draft(self, way: str) -> ArmDraft:
        """Return the draft for a way, or raise with the reason and the other ways."""
        if way not in self.drafts:
            others = " or ".join(f"--interface {self.name}={other}" for other in self.drafts)
            raise ConsensusError(
                f"{self.name} cannot be driven with --interface {way}: {self.refusals[way]}. "
                f"Give {others}."
            )
        return self.drafts[way]

    def reasons(self) -> str:
        """Return the reason for each refusal, once."""
        ways: dict[str, list[str]] = {}
        for way, reason in self.refusals.items():
            ways.setdefault(reason, []).append(way)
        if len(ways) == 1:
            return next(iter(ways))
        return "no way to drive it:" + "".join(f"\n  {', '.join(w)}: {r}" for r, w in ways.items())
