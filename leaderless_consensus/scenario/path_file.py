"""Read a path's points from a CSV file, however a spreadsheet has saved it."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from leaderless_consensus.control.reference.path.polygon import MAX_POINTS
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing, read_text

_DELIMITERS = ";\t, "
#: The header is looked for in this many first lines that are not empty.
_TITLE_LINES = 50
_TIME_COLUMNS = ("t", "time")
#: A column's name, followed by a unit as in "x (m)", "x [m]", "x/m" or "x_m".
_UNIT = re.compile(r"(.+?)\s*(?:\((.+)\)|\[(.+)\]|[_/ ](mm|cm|m|deg|rad|ms|s))")
#: A spreadsheet's error, such as #REF!, has no space and is no comment.
_COMMENT = re.compile(r"\s*#+( |$)")
_OTHER_UNITS = {"mm": "millimetres", "cm": "centimetres", "in": "inches", "ms": "milliseconds"}
_OTHER_UNITS |= dict.fromkeys(("deg", "degree", "degrees", "°"), "degrees")


def read_path_file(file: Path, columns: Sequence[str]) -> Block:
    """Return the `points` in these columns, and their `times` if the file has a column t.

    Other columns are ignored, and so is all that stands above the header.
    """
    if file.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ScenarioError(f"{file}: is a workbook; save its sheet as CSV")
    lines = [(n, text) for n, text in enumerate(read_text(file).split("\n"), 1) if text.strip()]
    start, delimiter, header = _find_header(file, lines[:_TITLE_LINES], columns)
    timed = [name for name in _TIME_COLUMNS if name in header][:1]
    wanted = {name: header.index(name.lower()) for name in (*columns, *timed)}
    rows = []
    for number, text in lines[start + 1 :]:
        cells = _cells(text, delimiter)
        if not any(cells) or _COMMENT.match(text):
            continue
        if any(cells[len(header) :]):
            hint = "; with decimal commas, separate the columns by semicolons" * (delimiter == ",")
            raise ScenarioError(f"{file}:{number}: has more cells than the header{hint}")
        cells += [""] * len(header)
        rows.append([_number(cells[i], f"{file}:{number}: {name}") for name, i in wanted.items()])
    if not 1 < len(rows) <= MAX_POINTS:
        raise ScenarioError(
            f"{file}: has {len(rows)} points, and a path takes 2 to {MAX_POINTS}"
            + "; keep every n-th row" * (len(rows) > 1)
        )
    path: Block = {"points": [row[: len(columns)] for row in rows]}
    return {**path, "times": [row[-1] for row in rows]} if timed else path


def _find_header(
    file: Path, lines: list[tuple[int, str]], columns: Sequence[str]
) -> tuple[int, str, list[str]]:
    """Return the header's index in `lines`, its delimiter, and its names in lower case."""
    names, fewest = [name.lower() for name in columns], list(columns)
    for index, (number, text) in enumerate(lines):
        for delimiter in _DELIMITERS:
            cells = list(_names_and_units(_cells(text.lstrip("# "), delimiter), names))
            header = [name for name, _ in cells]
            if missing := [name for name in columns if name.lower() not in header]:
                fewest = min(fewest, missing, key=len)
                continue
            for name, unit in (cell for cell in cells if cell[0] in (*names, *_TIME_COLUMNS)):
                if header.count(name) > 1:
                    raise ScenarioError(f"{file}:{number}: has the column {name} twice")
                if unit in _OTHER_UNITS:
                    problem = f"{name} is in {_OTHER_UNITS[unit]}; give metres, radians and seconds"
                    raise ScenarioError(f"{file}:{number}: {problem}")
            return index, delimiter, header
    lacks = f"; none has {listing(fewest)}" if len(fewest) < len(columns) else ""
    raise ScenarioError(
        f"{file}: needs a header line with the columns {listing(columns, 20)}{lacks}"
    )


def _names_and_units(cells: list[str], known: list[str]) -> Iterator[tuple[str, str]]:
    for cell in map(str.lower, cells):
        if cell not in known and (found := _UNIT.fullmatch(cell)):
            yield found[1], next(filter(None, found.groups()[1:])).strip()
        else:
            yield cell, ""


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # not text at all
        return [text]
    return [cell.strip() for cell in row]


def _number(cell: str, where: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ScenarioError(
            f"{where}: expected a number, got {repr(cell[:40]) if cell else 'nothing'}"
        )
    return value
