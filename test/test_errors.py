import sys

import pytest

from leaderless_consensus.errors import ConsensusError, import_extra


@pytest.mark.parametrize(
    ("numpy", "module", "extra", "command"),
    [
        ("2.2.6", "pinocchio", "arms", "pip install '.[arms]'"),
        ("1.21.5", "pinocchio", "arms", "rosdep install --from-paths src --ignore-src"),
        ("1.26.4", "coal", "arms", "rosdep install --from-paths src --ignore-src"),
        ("1.21.5", "mujoco", "arms", "pip install mujoco"),
        ("1.21.5", "viser", "view", "pip install '.[view]'"),
    ],
)
def test_the_hint_for_a_missing_module_keeps_numpy_1(monkeypatch, numpy, module, extra, command):
    monkeypatch.setattr("numpy.__version__", numpy)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ConsensusError) as error:
        import_extra(module, extra, "This")
    assert str(error.value).endswith(command)


def test_a_module_that_fails_as_it_is_imported_gets_the_hint_too(monkeypatch, tmp_path):
    (tmp_path / "too_new.py").write_text("raise TypeError('not subscriptable')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ConsensusError, match=r"not subscriptable.*pip install '\.\[view\]'"):
        import_extra("too_new", "view", "This")
