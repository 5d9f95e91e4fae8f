"""The errors a user can cause, under one base class."""


class ConsensusError(Exception):
    """Base of every error that is reported without a traceback."""

    exit_code = 2


class SettingError(ConsensusError, ValueError):
    """A setting has a value that cannot work. `key` is its dotted name in an agent's block."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


class ScenarioError(ConsensusError):
    """A scenario cannot be read, or `check` refuses it."""


class RunError(ConsensusError):
    """A run started and failed."""

    exit_code = 1
    status = "failed"


class DivergenceError(RunError):
    """A simulated arm ran away."""

    status = "diverged"
