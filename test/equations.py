"""Hold a kernel to the equation in its docstring. Each folder's test_equations.py has a table."""

import copy
import inspect

import numpy as np

from leaderless_consensus.kernels.kernel import bind

N = 4


def normal(*shape, scale=1):
    return lambda rng: scale * rng.normal(size=shape)


def uniform(low, high, *shape):
    return lambda rng: rng.uniform(low, high, shape or None)


def choice(options, *shape):
    return lambda rng: rng.choice(options, shape or None)


def definite(rng):
    root = rng.normal(size=(N, N))
    return root @ root.T + np.eye(N)


def factors_of(A):
    """Return L below the diagonal and D Lᵀ on and above it, from LAPACK's Cholesky factor."""
    root = np.linalg.cholesky(A)
    return np.tril(root / np.diag(root), -1) + (root * np.diag(root)).T


def matrix_of(factors):
    return (np.tril(factors, -1) + np.eye(len(factors))) @ np.triu(factors)


def factors(rng):
    return factors_of(definite(rng))


positive = uniform(0.1, 2, N)
_USUAL = {
    "Vector": normal(N),
    "Matrix": normal(N, N),
    "Indices": lambda rng: rng.permutation(N),
    "float": uniform(0.01, 0.9),
    "bool": choice([False, True]),
}


class Equations(dict):
    """For each kernel, a function of some of its arguments that returns what the kernel sets, by
    name, and its `result`. All other arrays must stay as they were.
    """

    def of(self, kernel, /, scratch="", tolerance=1e-9, **inputs):
        """Add an equation. An input is a value, or a function of a random generator."""

        def add(equation):
            self[kernel] = equation, scratch.split(), tolerance, inputs

        return add

    def check(self, kernel):
        equation, scratch, tolerance, inputs = self[kernel]
        kinds = dict(kernel.__annotations__)
        result = kinds.pop("return")
        makers = {name: inputs.get(name, _USUAL.get(kind)) for name, kind in kinds.items()}
        for seed in range(100):
            rng = np.random.default_rng(seed)
            found = {k: x(rng) if callable(x) else copy.copy(x) for k, x in makers.items()}
            before = copy.deepcopy(found)
            asked = [copy.copy(found[name]) for name in inspect.signature(equation).parameters]
            arguments = found.values()
            value = kernel(*arguments) if result == "float" else bind(kernel, *arguments)()
            found.update({} if result == "None" else {"result": value})
            expected = before | equation(*asked)
            assert expected.keys() == found.keys()
            for name in found.keys() - scratch:
                np.testing.assert_allclose(
                    found[name],
                    expected[name],
                    tolerance,
                    tolerance,
                    err_msg=f"{name}, seed {seed}",
                )
