"""The one source of each kernel gives the same results compiled and as Python."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus import ConsensusError, load_scenario
from leaderless_consensus.kernels import kernel
from leaderless_consensus.kernels.algebra import assign, factorise, product, times
from leaderless_consensus.kernels.translate import translate
from test.support import OTHER_ARMS, ROOT, needs_arms, stacked

needs_compiler = pytest.mark.skipif(
    not (find_spec("Cython") and shutil.which("cc")), reason="needs Cython and a C compiler"
)


@needs_compiler
def test_the_kernels_are_compiled(caplog):
    assert kernel.compiled.__wrapped__(), caplog.text


FULL_LAMBDA = (0.15 * np.eye(17) + 0.01).tolist()
RESTART = "events=[{at: 0.2, stop: arm2}, {at: 0.3, start: arm2}]"


@needs_compiler
@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("five_arms", ["duration=0.5", "defaults.plant.friction={viscous: 1, coulomb: 0.2}"]),
        ("five_arms", ["duration=0.3", f"defaults.control.Lambda={FULL_LAMBDA}"]),
        ("five_arms_composite", ["duration=1.5", RESTART, "defaults.limits.velocity=9"]),
        ("two_sinusoids", ["duration=0.3", "defaults.internal_model.sinusoids=[2, 0]"]),
        pytest.param(OTHER_ARMS, ["duration=0.16"], marks=needs_arms),
    ],
    ids=["gradient", "full gain", "restart and blend", "mixed orders", "urdf"],
)
def test_a_run_is_the_same_as_python(run, interpret, scenario, overrides):
    fast = run(scenario, *overrides)
    interpret()
    slow = run(scenario, *overrides)
    for name in fast.scenario.agents:
        for field in ("tau", "d_hat", "varrho"):
            assert fast.series(name, field) == pytest.approx(slow.series(name, field), abs=1e-8)
    assert np.ptp(stacked(fast, "eta"), axis=0).max() > 0.01


@pytest.mark.parametrize("as_python", [False, True])
def test_leading_axes_broadcast_and_bounds_are_checked(interpret, as_python):
    if as_python:
        interpret()
    rng = np.random.default_rng(0)
    A, x, out = rng.normal(size=(3, 2, 5)), rng.normal(size=(4, 1, 5)), np.zeros((4, 3, 2))
    kernel.bind(times, A, x, out)()
    assert out == pytest.approx((A @ x[..., None])[..., 0])
    with pytest.raises(IndexError):
        kernel.bind(times, A, np.zeros(6), out)()


@pytest.mark.parametrize("as_python", [False, True])
def test_no_index_or_division_goes_unchecked(interpret, as_python):
    if as_python:
        interpret()
    memory = np.zeros((3, 4))
    for short in (memory[:2], memory[:, :3]):
        with pytest.raises(IndexError):
            kernel.bind(assign, np.ones((3, 4)), short)()
        assert memory.sum() == short.sum()
        memory[...] = 0
    with pytest.raises(ZeroDivisionError):
        kernel.bind(factorise, np.zeros((2, 2)))()


@given(st.lists(st.integers(0, 9), min_size=3, max_size=3), st.data())
def test_arrays_may_have_any_strides(sizes, data):
    def strided(*shape):
        rows, columns = (data.draw(st.sampled_from([1, -1, 2])) for _ in shape)
        whole = np.random.default_rng(0).normal(size=(18, 18))
        return data.draw(st.sampled_from([whole, whole.T]))[::rows, ::columns][
            : shape[0], : shape[1]
        ]

    n, k, m = sizes
    A, B, out = strided(n, k), strided(k, m), strided(n, m)
    kernel.bind(product, A, B, out)()
    assert out == pytest.approx(A @ B)
    own, copied = strided(n, k), np.zeros((n, k))
    kernel.bind(assign, own, copied, inputs=[own])(2 * A[::-1] if n % 2 else A)
    assert (copied == (2 * A[::-1] if n % 2 else A)).all()


@pytest.mark.parametrize("as_python", [False, True])
def test_inputs_are_copied_as_numpy_would(interpret, as_python):
    if as_python:
        interpret()
    own, out = np.zeros((2, 3, 2, 2))
    copy = kernel.bind(assign, own, out, inputs=[own])
    whole = np.arange(12).reshape(3, 2, 2)
    for given_value in (whole, whole / 7, whole.astype(">f8"), whole.tolist(), whole[0] / 3, 4):
        copy(given_value)
        assert (out == given_value).all()
    with pytest.raises(ValueError, match="broadcast"):
        copy(np.ones((3, 2, 3)))
    with pytest.raises(ValueError, match="array of floats"):
        kernel.bind(assign, own, out, inputs=[whole])


@pytest.mark.parametrize(
    "A",
    [np.ones((2, 2), "f4"), np.ones(2), np.ones((1, 1, 1, 2, 2)), np.broadcast_to(1.0, (2, 2))],
    ids=["type", "few axes", "many axes", "read-only"],
)
def test_an_array_that_does_not_suit_is_named(A):
    with pytest.raises(ValueError, match="factorise: 'A' must be a writable array of float64"):
        kernel.bind(factorise, A)


def test_a_wrong_number_of_arguments_is_refused():
    A = np.eye(2)
    for wrong in (lambda: kernel.bind(assign, A), lambda: kernel.bind(assign, A, A)(1.0)):
        with pytest.raises(TypeError, match="takes"):
            wrong()


@needs_compiler
def test_an_edit_takes_effect_at_once_and_warns_until_the_next_build(tmp_path):
    package = shutil.copytree(ROOT / "leaderless_consensus", tmp_path / "leaderless_consensus")
    path = package / "models/two_link.py"
    path.write_text(path.read_text().replace("Y[0, 0] = a[0]", "Y[0, 0] = 42"))
    code = "import numpy, leaderless_consensus as lc\n"
    code += "print(lc.TwoLink().regressor(*numpy.ones((4, 2)))[0, 0])"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "42.0\n"
    assert "compiled before models/two_link.py changed" in done.stderr


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("@kernel\ndef f(x: list) -> None: pass\n", "'x' must be annotated as Vector"),
        ("@kernel\ndef f(x: Vector) -> None: pass\n" * 2, "already called f"),
        ("@kernel\ndef f(A: Matrix) -> None: A[0] = 1\n", "'A' needs one index for each axis"),
    ],
)
def test_a_kernel_that_cannot_be_translated_is_named(tmp_path, source, words):
    (tmp_path / "new.py").write_text(source)
    with pytest.raises(ValueError, match=words):
        translate(tmp_path)


def test_a_new_kernel_broadcasts_as_python_and_warns(caplog):
    def clear_first(x: kernel.Vector) -> None:
        x[0] = 0.0

    clear_first.__module__, x = "leaderless_consensus.new", np.ones((3, 2))
    kernel.bind(clear_first, x)()
    assert x.tolist() == [[0, 1]] * 3
    assert not kernel.compiled() or "compiled without clear_first" in caplog.text


@needs_arms
def test_a_real_arm_is_refused_if_python_kernels_cannot_keep_its_rate(interpret, monkeypatch):
    from leaderless_consensus.ros.launcher import step_time

    interpret()
    monkeypatch.setattr(step_time, "compiled", kernel.compiled)

    def require(rate):
        driver = f"agents.panda.driver={{preset: franka, rate: {rate}}}"
        overrides = [
            "defaults.plant=null",
            "agents.panda.plant=null",
            driver,
            "exchange_rate=1",
            "trace_rate=1",
        ]
        step_time.require_step_time(load_scenario("mixed_arms", overrides), ["panda"])

    require(1)
    with pytest.raises(ConsensusError, match=r"a step of panda takes .* allows 0\.01 ms"):
        require(100_000)
