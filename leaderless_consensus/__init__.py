"""Leaderless consensus of robot arms with unknown dynamics and disturbances.

The names in `__all__` are the public Python interface. They are imported on first use, so that
the command line answers at once and a node loads only what it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from leaderless_consensus.moved import Moved

if TYPE_CHECKING:
    from leaderless_consensus.agent import Agent
    from leaderless_consensus.dynamics.model import Model
    from leaderless_consensus.dynamics.two_link import TwoLink
    from leaderless_consensus.dynamics.urdf import Urdf
    from leaderless_consensus.errors import ConsensusError
    from leaderless_consensus.results.results import Results
    from leaderless_consensus.scenario.check import check
    from leaderless_consensus.scenario.load import load_scenario
    from leaderless_consensus.settings import (
        Control,
        InternalModel,
        Limits,
        ObserverSettings,
        Output,
    )
    from leaderless_consensus.simulation.simulate import simulate

__version__ = "0.1.0"

_HOMES = {
    "Agent": "agent",
    "ConsensusError": "errors",
    "Control": "settings",
    "InternalModel": "settings",
    "Limits": "settings",
    "Model": "dynamics.model",
    "ObserverSettings": "settings",
    "Output": "settings",
    "Results": "results.results",
    "TwoLink": "dynamics.two_link",
    "Urdf": "dynamics.urdf",
    "check": "scenario.check",
    "load_scenario": "scenario.load",
    "simulate": "simulation.simulate",
}
__all__ = list(_HOMES)
sys.meta_path.append(Moved())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
