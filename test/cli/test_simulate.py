import json
import re

import pytest

from leaderless_consensus import Results
from leaderless_consensus.cli.main import main


def test_writes_the_results_folder(tmp_path, capsys):
    assert main(["simulate", "five_arms", "--duration", "1", "--out", str(tmp_path)]) == 0
    assert str(tmp_path / "figures.png") in capsys.readouterr().out
    assert (tmp_path / "figures.png").read_bytes().startswith(b"\x89PNG")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["status"]) == (1, "done")
    assert [len(joint) for joint in summary["agents"]["arm1"]["frequencies"]] == [1, 1]
    assert len(summary["agents"]["arm1"]["parameters"]) == 5


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["nowhere.yaml"], "nowhere.yaml: no such file"),
        (["five_arms", "--set", "agents.arm2.S0=[[0, 1]]"], "arm2.S0: expected shape 2 x 2"),
        (["five_arms", "--set", "defaults.control.alfa=1"], "alfa: unknown key"),
        (["five_arms", "--set", "rate"], "expected dotted.key=VALUE"),
        (["five_arms", "--duration", "-1"], "duration: must be above 0"),
    ],
)
def test_bad_input_gives_exit_2(command, arguments, named, tmp_path, capsys):
    assert main([command, *arguments, "--out", str(tmp_path / "out")]) == 2
    assert named in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_divergence_names_the_agent_and_keeps_the_trace(tmp_path, capsys):
    unstable = ["--set", "agents.arm4.control.K=400"]
    assert main(["simulate", "five_arms", *unstable, "--out", str(tmp_path)]) == 1
    when = re.search(r"arm4 diverged at t = (\S+) s", capsys.readouterr().err)
    results = Results(tmp_path)
    assert results.summary["status"] == "diverged"
    assert results.t[-1] == pytest.approx(float(when[1]), abs=0.021)
