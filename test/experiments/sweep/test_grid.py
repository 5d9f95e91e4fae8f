from pathlib import Path

import numpy as np
import pytest

from leaderless_consensus import ConsensusError
from leaderless_consensus.experiments.sweep.grid import as_overrides, checked_grid, parse_grid
from leaderless_consensus.scenario.yaml_document import YamlDocument


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("20, -1e-3,0.5", [20, -0.001, 0.5]),
        ("[20,30],[[1,0],[0,1]]", [[20, 30], [[1, 0], [0, 1]]]),
        ("null,{delay: 0.1, loss: 0.3}", [None, {"delay": 0.1, "loss": 0.3}]),
        ("gradient,arms:Adaptive,off", ["gradient", "arms:Adaptive", False]),
        ("'a,b',\"20\",it's,η=1", ["a,b", "20", "it's", "η=1"]),
    ],
)
def test_values_reach_the_scenario_as_set_reads_them(text, values):
    grid, document = checked_grid(parse_grid([f"key={text}"]), []), YamlDocument("{}", "")
    assert grid == {"key": values}
    for value in values:
        document.override(*as_overrides({"key": value}))
        assert document.data == {"key": value}


def test_python_may_give_arrays_ranges_and_paths():
    vary = {"a": np.array([1e-5, 1]), "b": range(2), "c": [np.ones(2), (1, 2)], "d": [Path("x")]}
    assert list(checked_grid(vary, []).values()) == [[1e-5, 1], [0, 1], [[1, 1], [1, 2]], ["x"]]


@pytest.mark.parametrize(
    ("assignments", "problem"),
    [
        (["seed"], "expected dotted.key=VALUE"),
        (["seed="], "seed has no values"),
        (["seed=1,,2"], "a value is empty"),
        (["K=[1,2],[3"], r"--vary K=\[1,2\],\[3:\d: not valid YAML"),
        (["K=1,nan,2"], "nan is not a finite number"),
        (["K=20,20.0"], "has the value 20.0 twice"),
        (["seed=1", "seed =2"], "seed is varied twice"),
        (["a.b=1", "a=2"], "a.b is varied, and varying a would replace it"),
        (["rate=1,2"], "rate is set for every run"),
        ([f"{key}=0,1,2,3,4,5,6,7,8,9" for key in "abcde"], "has 100000 runs"),
        ([], "needs a key"),
    ],
)
def test_a_bad_grid_is_refused(assignments, problem):
    with pytest.raises(ConsensusError, match=problem):
        checked_grid(parse_grid(assignments), ["rate=100"])


@pytest.mark.parametrize("values", [3, "gradient", [np.nan], [object()]])
def test_values_that_are_no_list_of_data_are_refused(values):
    with pytest.raises(ConsensusError, match=r"^key: "):
        checked_grid({"key": values}, [])
