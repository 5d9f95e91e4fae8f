"""Leaderless consensus of robot arms with unknown dynamics and disturbances.

The names in `__all__` are the public Python interface. They are imported on first use, so that
the command line answers at once and a node loads only what it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from leaderless_consensus.old_imports import OldImports

if TYPE_CHECKING:
    from leaderless_consensus.analysis.check import check
    from leaderless_consensus.control.agent import Agent
    from leaderless_consensus.control.laws.control_law import ControlLaw
    from leaderless_consensus.control.settings import (
        Control,
        InternalModel,
        Limits,
        ObserverSettings,
        Output,
    )
    from leaderless_consensus.errors import ConsensusError
    from leaderless_consensus.experiments.sweep.sweep import sweep
    from leaderless_consensus.models.model import Model
    from leaderless_consensus.models.two_link import TwoLink
    from leaderless_consensus.models.urdf import Urdf
    from leaderless_consensus.results.results import Results
    from leaderless_consensus.scenario.load import load_scenario
    from leaderless_consensus.simulation.simulate import simulate

__version__ = "0.1.0"

_HOMES = {
    "Agent": "control.agent",
    "ConsensusError": "errors",
    "Control": "control.settings",
    "ControlLaw": "control.laws.control_law",
    "InternalModel": "control.settings",
    "Limits": "control.settings",
    "Model": "models.model",
    "ObserverSettings": "control.settings",
    "Output": "control.settings",
    "Results": "results.results",
    "TwoLink": "models.two_link",
    "Urdf": "models.urdf",
    "check": "analysis.check",
    "load_scenario": "scenario.load",
    "simulate": "simulation.simulate",
    "sweep": "experiments.sweep.sweep",
}
__all__ = list(_HOMES)
sys.meta_path.insert(0, OldImports())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
