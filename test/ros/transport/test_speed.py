"""`group pause`, `speed` and `resume`, on running nodes."""

import time

import pytest

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.control.speed.messages import SpeedCommand
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import make_plan
from leaderless_consensus.utils import topics
from test.control.speed.group import Group
from test.ros.harness import every_release, rerun_on_stall, wait_for
from test.support import PAIR


class Operator:
    """Types commands, and reads one agent's diagnostics."""

    def __init__(self, processes, probe, agent, *flags):
        from diagnostic_msgs.msg import DiagnosticArray

        self._processes, self._probe, self._agent, self._flags = processes, probe, agent, flags
        self._diagnostics = probe.collect(DiagnosticArray, "/diagnostics")

    def group(self, *words, code=0):
        return self._processes.cli("group", *words, *self._flags).finish(code)

    def expect(self, **wanted):
        def shown():
            statuses = (message.status[0] for message in reversed(self._diagnostics))
            own = next((each for each in statuses if each.hardware_id == self._agent), None)
            return own and wanted.items() <= {pair.key: pair.value for pair in own.values}.items()

        self._probe.wait_for(shown, wanted)


@every_release
def test_a_run_starts_paused_creeps_pauses_and_resumes(processes, probe, tmp_path):
    flags = "--namespace", "lab"
    words = "run", PAIR, "--paused", "--duration", "inf", "--pack", "2", "--out", "out", *flags
    run, operator = processes.cli(*words), Operator(processes, probe, "lab/right", *flags)
    operator.expect(speed_scaling="0", speed_reason="paused by the operator")
    assert "paused until: leaderless-consensus group resume --namespace /lab" in run.output
    assert "set to 0.25" in operator.group("speed", "0.25")
    operator.expect(speed_scaling="0.25")
    assert "The group is paused." in operator.group("pause")
    operator.expect(speed_scaling="0")  # this also reads past the statuses from before the pause
    assert "set to 0.25" in operator.group("resume")
    operator.expect(speed_scaling="0.25", speed_reason="set to 0.25 by the operator")

    def recorded():
        so_far = Results(tmp_path / "out")
        changes = [event.t for event in so_far.events if event.kind == "speed_scaling"]
        return len(changes) == 2 * 4 and so_far.t[-1] > changes[-1]

    wait_for(recorded, "the trace to reach the last command", step=lambda: time.sleep(0.2))
    run.terminate()
    assert "At the end, the group was set to 0.25 by the operator." in run.finish()
    results = Results(tmp_path / "out")
    left, right = (results.series(name, "speed_scaling") for name in ("left", "right"))
    assert left[0] == 0
    assert left == pytest.approx(right, abs=1e-9, nan_ok=True)


@rerun_on_stall(timeout=0.2)
def test_a_leaf_that_is_killed_stops_its_root_with_no_monitor_and_returns(
    processes, probe, tmp_path
):
    settings = "stop_together=true", "edges=[{from: left, to: right}]", "rate=200"
    scenario = load_scenario(
        PAIR, [*settings, "defaults.control={interface: position, blend: 0.5}"]
    )
    folder, processes.shared_memory = create_folder(scenario, tmp_path / "out"), False
    plan = make_plan(scenario, folder, RunOptions(clock="realtime", duration=float("inf")))
    _, right, _, monitor = (processes.node(process, folder) for process in plan)
    operator = Operator(processes, probe, "left")
    operator.expect(speed_scaling="1")
    monitor.terminate()
    right.kill()
    operator.expect(speed_scaling="0", state="following")
    assert "group activate right" in operator.group("resume", code=1)
    processes.node(plan[1], folder)
    Operator(processes, probe, "right").expect(state="following", speed_scaling="0")
    operator.expect(speed_scaling="0", speed_reason="paused by the silence of right")
    operator.group("resume")
    operator.expect(speed_scaling="1", speed_reason="")


def test_resume_fails_if_an_agent_that_it_cannot_reach_keeps_the_group_paused(processes, probe):
    from std_msgs.msg import String

    group = Group({"near": {}, "far": {"near": 1}}, paused=True)
    publisher = probe.node.create_publisher(String, topics.SPEED_STATUS, 10)

    def relay(message):
        group.repeat(SpeedCommand.from_json(message.data), to=["near"])
        group.run(0.1)
        status = next(each for each in reversed(group.sent) if each.agent == "near")
        publisher.publish(String(data=status.to_json()))

    group.run(1)
    probe.node.create_subscription(String, topics.SPEED_COMMAND, relay, 1)
    resume = processes.cli("group", "resume")
    probe.wait_for(lambda: resume.poll() is not None, "the command to end")
    assert "did not speed up. 1 of 2 agents did not answer." in resume.finish(1)
    assert group.scalings == {0}


@pytest.mark.parametrize("words", ["speed", "speed 25", "speed fast", "speed 1 1", "resume left"])
def test_bad_words_are_refused_before_anything_is_sent(words, capsys):
    assert main(["group", *words.split()]) == 2
    assert "takes" in capsys.readouterr().err
