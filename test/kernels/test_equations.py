"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import ast
from importlib import import_module

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import solve

from leaderless_consensus.kernels import algebra
from test.equations import Equations, N, choice, definite, factors, factors_of, matrix_of, normal
from test.support import ROOT

EQUATIONS = Equations()
equation = EQUATIONS.of

equation(algebra.row_times, i=choice(N))(lambda A, i, x: {"result": (A @ x)[i]})
equation(algebra.times, A=normal(N, 3), x=normal(3))(lambda A, x: {"out": A @ x})
equation(algebra.product, A=normal(N, 6), B=normal(6, 7), out=normal(N, 7))(
    lambda A, B: {"out": A @ B}
)
equation(algebra.assign, A=normal(2, N))(lambda A, out: {"out": np.vstack((A, out[2:]))})
equation(algebra.largest)(lambda A: {"result": np.abs(A).max()})
equation(algebra.expm, scratch="spare")(lambda A, h: {"out": scipy.linalg.expm(A * h)})
equation(algebra.expm_times, scratch="flow spare", A=normal(N, N, scale=0.03))(
    lambda A, x, h: {"x": scipy.linalg.expm(A * h) @ x}
)
equation(algebra.factorise, A=definite)(lambda A: {"A": factors_of(A)})
equation(algebra.solve, factors=factors)(lambda factors, x: {"x": solve(matrix_of(factors), x)})
equation(algebra.eliminate, scratch="A")(lambda A, x: {"x": solve(A, x)})


@equation(algebra.growth_rate, scratch="flow spare", tolerance=2e-5)
def _(A):
    return {"result": np.linalg.eigvals(A).real.max()}


def test_every_kernel_states_an_equation_and_is_held_to_it():
    for path in (ROOT / "leaderless_consensus").rglob("*.py"):
        for node in ast.parse(path.read_bytes()).body:
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", [])):
                folder = ".".join(path.parent.relative_to(ROOT).parts[1:])
                table = import_module(f"test.{folder}.test_equations").EQUATIONS
                assert node.name in [kernel.__name__ for kernel in table], path
                assert ast.get_docstring(node), f"{path}: {node.name} has no docstring"


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel_equals_its_equation(kernel):
    EQUATIONS.check(kernel)
