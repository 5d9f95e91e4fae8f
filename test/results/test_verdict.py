import json
import re

import numpy as np
import pytest

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.results.sample import Sampler
from leaderless_consensus.results.verdict import VERDICT_KEYS
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.simulation.plants.plant import Plant
from test.support import PAIR, ROOT, needs_arms

CASES = ROOT / "test/data/cases"


def distance(results, name):
    output = results.scenario.agents[name]["output"]
    wanted = output["offset"] + results.series(name, "eta") @ np.transpose(output["matrix"])
    return np.abs(results.series(name, "q") - wanted).max(1)


def causes(results):
    return {name: why["cause"] for name, why in results.verdict["not_followed"].items()}


@needs_arms
@pytest.mark.parametrize(
    ("case", "cause"),
    [("summary-hides-error", "shoulder was saturated"), ("never-joined", "blending")],
)
def test_arms_that_are_equally_wrong_did_not_follow(case, cause, tmp_path, capsys):
    scenario = str(CASES / case / "case.yaml")
    assert main(["simulate", scenario, "--duration", "7", "--out", str(tmp_path)]) == 0
    printed, results = capsys.readouterr().out, Results(tmp_path)
    assert "2 of 2 arms did not follow" in printed
    assert re.search(f"left: \\w+ was up to .*{cause}", printed)
    summary, left = results.summary, results.summary["agents"]["left"]
    assert (summary["status"], summary["followed"], left["followed"]) == ("done", False, False)
    assert summary["not_followed"]["left"]["joint"] == "shoulder"
    assert summary["position_error"] < 0.02 < 0.3 < summary["tracking_error"]
    assert left["tracking_error"] == pytest.approx(distance(results, "left")[results.t >= 2].max())
    assert (left["worst_tracking_error"] is None) == (cause == "blending")

    (tmp_path / "summary.json").unlink()
    again = Results(tmp_path, max_bytes=1e4).verdict
    for key in (*VERDICT_KEYS, "not_followed"):
        assert again[key] == summary[key]


@needs_arms
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_the_worst_error_counts_from_the_end_of_the_blend(run, noise):
    start = ["defaults.plant.q0=[-0.5, 0.7]", f"defaults.plant.noise.position={noise}"]
    slow = [f"agents.{name}.proposal.frequency=0.5" for name in ("left", "right")]
    results = run(CASES / "never-joined/case.yaml", *start, *slow, "duration=6")
    joined = 15 / 8 * 0.3 / (0.25 * 0.5)
    left, off = results.summary["agents"]["left"], distance(results, "left")
    assert left["followed"]
    assert left["worst_tracking_error"] == pytest.approx(off[results.t >= joined].max(), rel=0.1)
    assert left["tracking_error"] > 0.1


def test_a_stopped_arm_and_a_faulted_one_are_named(run):
    assert causes(run(PAIR, "duration=2", "events=[{at: 1, stop: left}]"))["left"] == "held"
    faulted = run(PAIR, "duration=2", "agents.right.limits.tracking_error=0.001")
    assert causes(faulted)["right"] == "fault"


def test_a_summary_without_the_keys_gets_them_from_its_trace(run):
    saved = Results(ROOT / "test/data/format1")
    assert "followed" not in saved.summary
    again = run(saved.folder / "scenario.yaml")
    assert causes(saved) == causes(again) == {"left": "held", "right": "off"}
    assert saved.verdict["tracking_error"] == pytest.approx(again.summary["tracking_error"])


@needs_arms
@pytest.mark.parametrize(
    ("activate", "deactivate", "heard", "cause"),
    [
        (9, 9, 9, "never_activated"),
        (0.5, 9, 9, None),
        (0.5, 4.6, 9, None),
        (0.5, 3.5, 9, "held"),
        (0.5, 9, 3.5, "silent"),
    ],
)
@pytest.mark.parametrize("interface", ["effort", "position"])
def test_an_arm_on_a_driver_is_judged_with_no_events(
    interface, activate, deactivate, heard, cause, tmp_path
):
    path, one = CASES / "summary-hides-error/case.yaml", ["edges=[]", "agents.right=null"]
    one.append(f"defaults.control.interface={interface}")
    plant = Plant(load_scenario(path, [*one, "defaults.plant.payload=null"]))
    driver = "defaults.driver={compensates_gravity: false, command_type: array}"
    scenario = load_scenario(path, [*one, "defaults.plant=null", driver])
    agent = build_agent(scenario.agent_config("left"))
    sampler, recorder = Sampler(agent), Recorder(scenario, create_folder(scenario, tmp_path))
    for step in range(2501):
        t = step / 500
        if t in (activate, deactivate):
            agent.activate() if t == activate else agent.deactivate()
        tau = agent.step(t, *plant.measure())
        if step % 10 == 0:
            recorder.add(t, {"left": sampler.take()} if t < heard else {}, None)
        plant.advance(t, 1 / 500, tau)
    recorder.close("done")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["not_followed"].get("left", {}).get("cause") == cause
    assert cause or summary["worst_tracking_error"] < 0.01
