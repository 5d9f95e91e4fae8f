"""Whatever ros2_control answers, and whenever, the hand-over asks only for what is safe."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus.hardware.handover import ArmStatus, HandOver
from test.hardware.answers import DRIVER, JOINTS, NOBODY, OURS, THEIRS, Answers, listing

LISTINGS = [THEIRS, THEIRS, OURS, OURS, NOBODY, listing("active"), listing(""), listing("", "")]
LISTINGS += [listing("unconfigured"), listing(kind="position"), listing(joints=JOINTS[:1])]
ANSWERS = {"list": LISTINGS, "joints": [JOINTS, JOINTS[::-1], ["other"], []]}
mostly = st.sampled_from([True, True, True, False])
moments = st.tuples(
    st.sampled_from([None, None, None, "take", "give_back", "cancel_return", "refresh_soon"]),
    st.builds(ArmStatus, mostly, mostly, mostly, st.booleans(), st.booleans()),
    st.sampled_from([0.01, 0.1, 0.3, 2.0]),
    st.integers(1, 12),
)


class RandomServices:
    def __init__(self, rng):
        self.rng, self.asked, self.listing = rng, [], THEIRS

    def offers(self, kind):
        return True

    def ask(self, request):
        self.asked.append(request)

    def answer(self):
        kind = self.asked[-1].kind
        if self.rng.random() < 0.1:
            return None
        answer = self.rng.choice(ANSWERS.get(kind, [True, False]))
        if kind == "list" and (self.rng.random() < 0.3 or self.asked[-2:][0].kind == "switch"):
            self.listing = answer
        return self.listing if kind == "list" else answer


@settings(max_examples=200)
@given(st.lists(moments, max_size=25), st.randoms(use_true_random=True), st.booleans())
def test_any_order_of_events(history, rng, resumes):
    services, now = RandomServices(rng), 0.0
    handover = HandOver(services, {**DRIVER, "resumes": resumes}, 0.05)
    controllers = handover.controllers
    for action, arm, gap, polls in history:
        if action:
            getattr(handover, action)()
        for _ in range(polls):
            now, count = now + gap, len(services.asked)
            handover.poll(now, arm)
            assert len(services.asked) <= count + 1
            for kind, on, off, _ in services.asked[count:]:
                assert set(on) | set(off) <= {"effort", "position"}
                assert not set(on) & set(off)
                if kind == "switch":
                    assert on or controllers.active  # the joints are never left to nobody
                    assert (
                        arm.may_command
                        or controllers.left_uncontrolled
                        or not controllers.other_owners
                    )
                if kind == "switch" and "effort" in on and off:
                    assert handover.taking and arm.command_ready  # noqa: PT018
                    assert sorted(controllers.joint_order) == [0, 1]
    # With no more answers, nobody is kept waiting.
    services.answer = lambda: None
    for _ in range(100):
        now += 0.5
        handover.poll(now, ArmStatus(True, True, True, True))
    assert not handover.taking
    assert not handover.returning


@pytest.mark.parametrize("state", ["", "unconfigured"])
def test_a_controller_that_is_unloaded_just_before_the_switch_is_not_switched_to(state):
    answers = Answers()
    handover = HandOver(answers, DRIVER, 0.05)
    handover.take()
    for step in range(100):
        answers.now = listing(state) if step > 15 else THEIRS
        handover.poll(step / 100, ArmStatus(True, True, True))
    assert "unloaded or changed" in handover.refusal
    assert answers.changes == []
