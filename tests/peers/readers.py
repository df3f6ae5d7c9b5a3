"""Reads a table with astropy, CFITSIO or STILTS, into plain Python values.

Each reader gives a dictionary of columns. A cell is a string, or a flat list in which a null is
None. A reader that refuses the table raises.
"""

import subprocess
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from astropy.io import fits

import cfitsio

Columns = dict[str, list[Any]]


def with_astropy(path: Path, hdu: int) -> Columns:
    def cell(value: Any, column: Any) -> Any:
        if "A" in column.format.partition("(")[0]:
            return "".join(np.ravel(value).tolist())
        # astropy leaves it to the caller to look for TNULL, which is a stored value.
        null = None if column.null is None else column.null + int(column.bzero or 0)
        return [None if item == null else item for item in np.ravel(value).tolist()]

    with warnings.catch_warnings(action="ignore"), fits.open(path, memmap=False) as file:
        table = file[hdu]
        return {
            col.name: [cell(value, col) for value in table.data[col.name]] for col in table.columns
        }


def with_cfitsio(path: Path, hdu: int) -> Columns:
    table = cfitsio.Table(path, hdu)
    try:
        return {
            table.keyword(f"TTYPE{column}"): [
                table.cell(column, row + 1) for row in range(table.rows)
            ]
            for column in range(1, table.columns + 1)
        }
    finally:
        table.close()


def with_stilts(path: Path, hdu: int, splits_text: bool = False) -> Columns:
    def cell(text: str, field: ElementTree.Element) -> Any:
        kind, name = field.get("datatype"), field.get("name")
        if kind in ("char", "unicodeChar"):
            width, is_array, _ = field.get("arraysize", "").partition("x")
            if is_array and splits_text:
                return [
                    text[at : at + int(width)].rstrip() for at in range(0, len(text), int(width))
                ]
            return text
        parsers: dict[str | None, Callable[[str], Any]] = {
            "boolean": lambda word: {"T": True, "F": False}.get(word[0].upper()),
            "float": lambda word: float(np.float32(word)),
            "double": float,
        }
        items = [
            None if word == nulls.get(name) else parsers.get(kind, int)(word)
            for word in text.split()
        ]
        return items if items or field.get("arraysize") else [None]

    # Left to guess, it takes one row of shaped cells for its column-oriented format.
    command = ["stilts", "tpipe", f"in={path}#{hdu}", "ifmt=fits", "ofmt=votable", "out=-"]
    header, nulls = fits.getheader(path, hdu), {}
    for keyword, name in header["*TTYPE*"].items():
        zero = int(header.get(keyword.replace("TTYPE", "TZERO"), 0))
        # Within an array, STILTS too leaves it to the caller to look for TNULL.
        if (null := header.get(keyword.replace("TTYPE", "TNULL"))) is not None:
            nulls[name] = str(null + zero)
        # It gives unsigned 64-bit integers as strings, and a VOTable cannot hold arrays of those.
        if zero == 2**63 and header[keyword.replace("TTYPE", "TFORM")] != "K":
            command.append(f"cmd=replacecol {name} 'join(\" \", {name})'")
    done = subprocess.run(command, capture_output=True, check=True, timeout=120)
    document = ElementTree.fromstring(done.stdout)
    rows = document.findall(".//{*}TR")
    return {
        field.get("name", ""): [cell(row[index].text or "", field) for row in rows]
        for index, field in enumerate(document.findall(".//{*}FIELD"))
    }


READERS = {"astropy": with_astropy, "CFITSIO": with_cfitsio, "STILTS": with_stilts}


def normal(cell: Any) -> Any:
    """One form for equal cells: complex numbers in parts, NaN as None, and -0.0 set apart."""
    if isinstance(cell, str):
        return cell
    parts = []
    for item in cell:
        if isinstance(item, complex):
            parts += [item.real, item.imag]
        elif isinstance(item, list):
            parts += item
        else:
            parts.append(float(item) if isinstance(item, str) else item)
    return [None if part != part else "-0" if repr(part) == "-0.0" else part for part in parts]  # noqa: PLR0124


def same(found: list[Any], expected: list[Any]) -> bool:
    def equal(got: Any, wanted: Any) -> bool:
        if isinstance(got, str) and isinstance(wanted, list):
            return got.split() == [str(item) for item in wanted if item is not None]
        return bool(normal(got) == normal(wanted))

    return len(found) == len(expected) and all(map(equal, found, expected))


def flat(cell: Any) -> list[Any]:
    if isinstance(cell, dict):
        return list(cell.values())
    return [inner for item in cell for inner in flat(item)] if isinstance(cell, list) else [cell]


def exported(fitsheap: Callable[..., Any], path: Path, hdu: int) -> list[list[Any]]:
    """The columns that `export` gives, in the form of the other readers' cells."""
    fitsheap("export", path, "--hdu", hdu, "-o", "out.arrow", "--force")
    columns = pa.ipc.open_file(Path("out.arrow").read_bytes()).read_all().columns
    return [
        [cell if isinstance(cell, str) else flat(cell) for cell in column.to_pylist()]
        for column in columns
    ]


def trimmed(cells: list[Any]) -> list[Any]:
    return [cell.rstrip(" ") if isinstance(cell, str) else cell for cell in cells]
