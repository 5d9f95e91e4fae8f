import json

import pytest

from leaderless_consensus import Results
from leaderless_consensus.results.outcome import describe_outcome
from test.support import ROOT

NEVER_AGREED = ROOT / "test/data/cases/never-agreed/case.yaml"
CUT = "{at: 0, cut: {from: a, to: b}}, {at: 0, cut: {from: b, to: a}}"


def first_line(results):
    return describe_outcome(results).splitlines()[0]


def test_arms_that_never_heard_each_other_did_not_agree(run):
    results = run(NEVER_AGREED, "duration=8")
    assert (results.summary["agreed"], results.summary["followed"]) == (False, True)
    assert first_line(results) == (
        "Done after 8.0 s. The group did not agree on one motion. "
        "Every arm followed its own agent's motion."
    )
    assert results.summary["not_agreed"]["detail"] == "a and b differed by up to 1 in S[0, 1]"

    earlier = {key: value for key, value in results.summary.items() if "agreed" not in key}
    (results.folder / "summary.json").write_text(json.dumps(earlier))
    assert Results(results.folder).verdict == results.verdict


def test_with_the_edges_whole_they_agree(run):
    results = run(NEVER_AGREED, "duration=8", "events=[]")
    assert results.summary["agreed"]
    assert "not_agreed" not in results.summary
    assert first_line(results) == "Done after 8.0 s. Every arm followed the group's motion."


@pytest.mark.parametrize("amplitude", [0.003, 0.3])
def test_the_same_model_out_of_phase_is_no_agreement_at_any_size(run, amplitude):
    proposals = (
        f"agents.{name}.proposal={{frequency: 1, amplitude: {amplitude}, phase: {phase}}}"
        for name, phase in (("a", 0), ("b", 0.1))
    )
    summary = run(NEVER_AGREED, "duration=2", *proposals).summary
    assert not summary["agreed"]
    assert "in η[" in summary["not_agreed"]["detail"]


def test_a_late_agreement_has_its_time(run):
    restored = CUT.replace("at: 0, cut", "at: 4, restore")
    results = run(NEVER_AGREED, "duration=8", f"events=[{CUT}, {restored}]")
    when = results.summary["not_agreed"]["agreed_from"]
    assert 4 < when < 6
    assert f"did not agree until t = {when:.1f} s" in first_line(results)


def test_a_run_that_recovered_is_not_said_to_have_ended_by_its_fault(run):
    results = run(NEVER_AGREED, "duration=8", "events=[]")
    results.summary["status"] = "fault"
    assert first_line(results).startswith("Ended after 8.0 s, with a fault on the way. Every arm")
