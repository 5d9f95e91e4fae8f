import io
from pathlib import Path

import pytest

from leaderless_consensus import check, load_scenario
from leaderless_consensus.cli import init
from leaderless_consensus.cli.main import main


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(monkeypatch):
    def _run(snapshot, *flags, code=0):
        monkeypatch.setattr(init, "_take_snapshot", lambda _: snapshot)
        assert main(["init", *flags]) == code
        if code:
            assert not any(Path().iterdir())
            return None
        scenario = load_scenario("lab.yaml", read_topic=snapshot.descriptions.__getitem__)
        assert check(scenario)["refusals"] == []
        return scenario

    return _run


@pytest.fixture
def terminal(monkeypatch):
    def _type(text):
        keys = io.StringIO(text)
        keys.isatty = lambda: True
        monkeypatch.setattr("sys.stdin", keys)

    return _type
