"""What release 0.1.0 could import still imports from there."""

from importlib import import_module
from importlib.util import find_spec

import pytest

from leaderless_consensus.moved import MOVED


def test_every_move_leads_to_a_module():
    assert all(find_spec(new).origin for new in MOVED.values())


def test_the_agents_parts_are_found_under_control():
    from leaderless_consensus.control.observer import Observer

    from leaderless_consensus import Agent
    from leaderless_consensus.control import agent

    assert agent.Agent is Agent
    assert Observer.__module__ == "leaderless_consensus.agreement.observer"


@pytest.mark.parametrize(
    ("old", "name", "folder"),
    [
        ("prepare", "prepare", "launcher"),
        ("loop", "Loop", "transport"),
        ("launching", "describe", "launcher"),
    ],
)
def test_an_old_path_gives_the_same_module(old, name, folder):
    if old == "launching":
        pytest.importorskip("launch_ros", reason="needs launch_ros")
    module = import_module(f"leaderless_consensus.ros.{old}")
    assert module is import_module(f"leaderless_consensus.ros.{folder}.{old}")
    assert callable(getattr(module, name))
