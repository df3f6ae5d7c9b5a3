"""Just enough of CFITSIO to read table cells, through ctypes."""

import ctypes as c
import ctypes.util
from pathlib import Path
from typing import Any

import numpy as np

BIT, LOGICAL, STRING, INT, FLOAT = 1, 14, 16, 31, 42
ULONGLONG, LONGLONG, DOUBLE, COMPLEX, DBLCOMPLEX = 80, 81, 82, 83, 163


class CfitsioError(Exception):
    pass


def _load() -> c.CDLL:
    name = ctypes.util.find_library("cfitsio")
    if name is None:
        raise ImportError("CFITSIO is not installed")
    return c.CDLL(name)


LIBRARY = _load()


class Table:
    """One HDU of a file. Rows and columns count from 1."""

    def __init__(self, path: Path, hdu: int) -> None:
        self.file = c.c_void_p()
        self._check("ffdkopn", c.byref(self.file), bytes(path), 0)
        try:
            self.call("ffmahd", hdu + 1, None)
            rows, columns = c.c_longlong(), c.c_int()
            self.call("ffgnrwll", c.byref(rows))
            self.call("ffgncl", c.byref(columns))
        except CfitsioError:
            self.close()
            raise
        self.rows, self.columns = rows.value, columns.value

    @staticmethod
    def _check(function: str, *arguments: Any) -> None:
        status = c.c_int(0)
        getattr(LIBRARY, function)(*arguments, c.byref(status))
        if status.value:
            text = c.create_string_buffer(81)
            LIBRARY.ffgerr(status, text)
            raise CfitsioError(text.value.decode())

    def call(self, function: str, *arguments: Any) -> None:
        self._check(function, self.file, *arguments)

    def close(self) -> None:
        self.call("ffclos")

    def keyword(self, name: str) -> str:
        text = c.create_string_buffer(81)
        self.call("ffgkys", name.encode(), text, None)
        return text.value.decode()

    def checksums_hold(self) -> bool:
        data, hdu = c.c_int(), c.c_int()
        self.call("ffvcks", c.byref(data), c.byref(hdu))
        return data.value == hdu.value == 1

    def outline(self, column: int, row: int) -> tuple[int, int]:
        """The type that a cell has after scaling, and its number of elements."""
        kind, count, width = c.c_int(), c.c_longlong(), c.c_longlong()
        self.call("ffeqtyll", column, c.byref(kind), c.byref(count), c.byref(width))
        if kind.value < 0:
            self.call("ffgdesll", column, c.c_longlong(row), c.byref(count), c.byref(width))
        return abs(kind.value), count.value

    def numbers(self, column: int, row: int, count: int, kind: int, dtype: str) -> tuple[Any, Any]:
        """A cell's values, and which of them CFITSIO flags as null."""
        values, nulls = np.zeros(count, dtype), np.zeros(2 * count, "i1")
        first, pointer = (c.c_longlong(row), c.c_longlong(1), c.c_longlong(count)), values.ctypes
        stored = c.c_int()
        self.call("ffgtcl", column, c.byref(stored), None, None)
        if abs(stored.value) in (FLOAT, DOUBLE, COMPLEX, DBLCOMPLEX):
            # With null checks on, CFITSIO takes infinities for nulls by design.
            self.call("ffgcv", kind, column, *first, None, pointer, None)
        else:
            self.call("ffgcf", kind, column, *first, pointer, nulls.ctypes, c.byref(c.c_int()))
        return values, nulls[:count]

    def cell(self, column: int, row: int) -> Any:
        kind, count = self.outline(column, row)
        if count == 0:
            return "" if kind == STRING else []
        if kind == STRING:
            text = c.create_string_buffer(count + 2)
            first = (c.c_longlong(row), c.c_longlong(1), c.c_longlong(1))
            self.call("ffgcvs", column, *first, b"", c.byref(c.cast(text, c.c_char_p)), None)
            return text.value.decode()
        if kind == BIT:
            bits = np.zeros(count, "?")
            self.call(
                "ffgcx",
                column,
                c.c_longlong(row),
                c.c_longlong(1),
                c.c_longlong(count),
                bits.ctypes,
            )
            return bits.tolist()
        read_as = {
            LOGICAL: (LOGICAL, "?"),
            FLOAT: (DOUBLE, "f8"),
            DOUBLE: (DOUBLE, "f8"),
            COMPLEX: (DBLCOMPLEX, "c16"),
            DBLCOMPLEX: (DBLCOMPLEX, "c16"),
            ULONGLONG: (ULONGLONG, "u8"),
        }
        values, nulls = self.numbers(column, row, count, *read_as.get(kind, (LONGLONG, "i8")))
        return [None if null else value for value, null in zip(values.tolist(), nulls, strict=True)]
