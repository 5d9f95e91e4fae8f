"""Gather the package's kernels into one Cython module. `setup.py` calls this.

A kernel's body goes in as it is, with its file's constants filled in. Its annotations become C
types. One module builds several times faster than one for each file.
"""

from __future__ import annotations

import ast
import contextlib
import math
import zlib
from pathlib import Path

MODULE = "leaderless_consensus.kernels._compiled"
#: The C type and the number of axes of each annotation for an array.
ARRAYS = {
    "Vector": ("double", 1),
    "Matrix": ("double", 2),
    "Cube": ("double", 3),
    "Indices": ("Py_ssize_t", 1),
}
_NUMBERS = {"None": "void", "bool": "bint", "int": "Py_ssize_t", "float": "double"}
#: Indices and divisions stay checked, and raise as they would in Python.
_HEADER = """\
# cython: language_level=3, wraparound=False, initializedcheck=False, auto_pickle=False
from libc cimport math
"""
_BOUND = """\
cdef class Bound_{name}:
{fields}
    cdef public object recipe
    def __reduce__(self):
        return self.recipe
    def __init__(self, {arrays}):
        {members} = {arrays}
    def __call__(self, {typed_numbers}):
        cdef Py_ssize_t _outer, _inner, _total = 0
        for _outer in range(self.{first}.shape[0]):
            for _inner in range(self.{first}.shape[1]):
                {add}{name}({arguments})
        return _total
"""


def translate(package: Path) -> str:
    """Return the Cython source. Its BOUND has the class of each kernel, and its SOURCES a
    checksum of each file that went into it.
    """
    parts, sources, bound = [_HEADER], {}, []
    names: set[str] = set()
    for path in sorted(package.rglob("*.py")):
        source, place = path.read_bytes(), path.relative_to(package)
        module, home = ast.parse(source), ".".join((package.name, *place.with_suffix("").parts))
        for function in module.body:
            if isinstance(function, ast.FunctionDef) and _is_kernel(function):
                if (name := function.name) in names:
                    raise ValueError(f"{path}: another kernel is already called {name}")
                names.add(name)
                sources[place.as_posix()] = zlib.crc32(source)
                parts.append(_function(_FillIn(module).visit(function), place))
                kinds, result = _kinds(function)
                if result != "float" and set(kinds.values()) & set(ARRAYS):
                    parts.append(_bound(function))
                    bound.append(f"({home!r}, {name!r}): Bound_{name}")
    return "\n".join([*parts, f"BOUND = {{{', '.join(bound)}}}", f"SOURCES = {sources!r}", ""])


class _FillIn(ast.NodeTransformer):
    """Replaces the names of a module's constants, and those of `math`, by their values."""

    def __init__(self, module: ast.Module) -> None:
        self._values: dict[str, ast.expr] = {}
        for line in module.body:
            if isinstance(line, ast.Assign):
                with contextlib.suppress(ValueError):
                    ast.literal_eval(line.value)
                    self._values[ast.unparse(line.targets[0])] = line.value

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._values.get(node.id, node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        value = getattr(math, node.attr, None) if ast.unparse(node.value) == "math" else None
        return ast.Constant(value) if isinstance(value, float) else node


def _is_kernel(function: ast.FunctionDef) -> bool:
    return "kernel" in map(ast.unparse, function.decorator_list)


def _kinds(function: ast.FunctionDef) -> tuple[dict[str, str], str]:
    """Return the annotation of each argument, and of the result."""
    given = {argument.arg: argument.annotation for argument in function.args.args}
    given["return"] = function.returns
    kinds = {name: ast.unparse(node) if node else "" for name, node in given.items()}
    for name, kind in kinds.items():
        if kind not in ARRAYS and kind not in _NUMBERS:
            known = ", ".join([*ARRAYS, *_NUMBERS])
            raise ValueError(f"kernel {function.name}: '{name}' must be annotated as {known}")
    return kinds, kinds.pop("return")


def _declare(name: str, kind: str, leading: int = 0) -> str:
    if kind in _NUMBERS:
        return f"{_NUMBERS[kind]} {name}"
    element, rank = ARRAYS[kind]
    return f"{element}[{', '.join(':' * (leading + rank))}] {name}"


def _function(function: ast.FunctionDef, place: Path) -> str:
    """Each line says where it is from, for the sake of Cython's error messages."""
    kinds, result = _kinds(function)
    arguments = ", ".join(_declare(name, kind) for name, kind in kinds.items())
    statements = function.body[1:] if ast.get_docstring(function) else function.body
    lines = [line for node in statements for line in ast.unparse(node).splitlines()]
    body = [f"    {line}  # {place}: {function.name}" for line in lines]
    head = f"cdef inline {_declare(function.name, result)}({arguments}) except *:"
    variables = [f"    cdef {_declare(*pair)}" for pair in _variables(function, kinds).items()]
    return "\n".join([head, *variables, *body, ""])


def _variables(function: ast.FunctionDef, arguments: dict[str, str]) -> dict[str, str]:
    """A variable is an int if it counts a loop or its first value is an int, and else a float."""
    kinds = dict(arguments)

    def is_int(node: ast.expr) -> bool:
        if isinstance(node, ast.BinOp):
            return (
                not isinstance(node.op, ast.Div | ast.Pow)
                and is_int(node.left)
                and is_int(node.right)
            )
        if isinstance(node, ast.UnaryOp):
            return is_int(node.operand)
        if isinstance(node, ast.Call):
            return ast.unparse(node.func) in ("abs", "min", "max") and all(map(is_int, node.args))
        if isinstance(node, ast.Subscript):
            array = ast.unparse(node.value)
            return array.endswith(".shape") or kinds.get(array) == "Indices"
        return ast.unparse(node).isdigit() or kinds.get(ast.unparse(node)) == "int"

    lines = [node for node in ast.walk(function) if isinstance(node, ast.Assign | ast.For)]
    for line in sorted(lines, key=lambda node: node.lineno):
        if isinstance(line, ast.For):
            kinds.setdefault(ast.unparse(line.target), "int")
            continue
        names, values = (getattr(side, "elts", [side]) for side in (line.targets[-1], line.value))
        for name, value in zip(names, values, strict=True):
            if isinstance(name, ast.Name):
                kinds.setdefault(name.id, "int" if is_int(value) else "float")
    return {name: kind for name, kind in kinds.items() if name not in arguments}


def _bound(function: ast.FunctionDef) -> str:
    """Return the class behind `bind`."""
    kinds, result = _kinds(function)
    arrays = [name for name, kind in kinds.items() if kind in ARRAYS]
    numbers = [name for name in kinds if name not in arrays]
    return _BOUND.format(
        name=function.name,
        fields="\n".join(f"    cdef {_declare(name, kinds[name], 2)}" for name in arrays),
        arrays=", ".join(arrays),
        members=", ".join(f"self.{name}" for name in arrays),
        typed_numbers=", ".join(_declare(name, kinds[name]) for name in numbers),
        first=arrays[0],
        add="" if result == "None" else "_total += ",
        arguments=", ".join([*(f"self.{name}[_outer, _inner]" for name in arrays), *numbers]),
    )
