"""Python's tables as Arrow tables."""

import json
import math
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from . import _arrays, _columns, _native
from ._columns import is_from
from ._errors import DroppedWarning, FitsheapError
from ._header import card_value
from ._monitor import warn


def part(table: Any, *, copies: bool = False) -> _native.Part:
    """With `copies`, the caller may change the table once the part has been added."""
    if isinstance(table, str | os.PathLike):
        return _native.Part.at(table)
    if (
        not copies
        and isinstance(table, np.ndarray)
        and table.ndim == 1
        and (found := _arrays.records(table))
    ):
        return found
    converted = to_arrow(table)
    for name in converted.schema.names:
        if "\0" in name:
            raise FitsheapError(f"column {name!r}: its name has a NUL, which ends it; rename it")
    if isinstance(converted, pa.Table):
        return _native.Part.in_place(converted)
    return _native.Part.streamed(converted.schema, iter(converted))


def to_arrow(table: Any) -> pa.Table | pa.RecordBatchReader:
    """A reader stands for a table that is not known to be in memory."""
    if isinstance(table, pa.Table | pa.RecordBatchReader):
        return table
    if is_from(table, "polars", "DataFrame") and sys.modules["polars"].Object in table.dtypes:
        return from_columns(table.to_dict().items())
    if isinstance(table, pa.RecordBatch) or is_from(table, "polars", "DataFrame"):
        return pa.table(table)
    if is_from(table, "pandas", "DataFrame"):
        return from_columns([*table.items(), *_index_columns(table.index)], table.attrs)
    if is_from(table, "astropy.table", "Table"):
        return from_columns(table.columns.items(), table.meta)
    if is_from(table, "astropy.io.fits", "FITS_rec", "BinTableHDU", "TableHDU"):
        from ._astropy_in import from_records

        given = (table,) if isinstance(table, np.ndarray) else (table.data, table.header)
        return from_columns(*from_records(*given))
    if is_from(table, "awkward", "Array") and table.fields:
        return (
            sys.modules["awkward"]
            .to_arrow_table(table, extensionarray=False)
            .replace_schema_metadata()
        )
    if isinstance(table, np.ndarray) and table.dtype.names is not None:
        return from_columns((name, np.atleast_1d(table)[name]) for name in table.dtype.names)
    if hasattr(table, "__arrow_c_stream__"):
        return pa.RecordBatchReader.from_stream(table)
    if isinstance(table, Mapping):
        return from_columns(table.items())
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        return from_columns((name, [row.get(name) for row in table]) for name in names)
    raise TypeError(
        f"a {type(table).__name__} is not a table; "
        "give one that has named columns, such as a dict of them"
    )


def _index_columns(index: Any) -> list[tuple[Any, Any]]:
    levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
    # One level of integers only numbers the rows.
    is_numbering = len(levels) == 1 and (index.dtype.kind in "iu" or not len(index))
    if None in index.names and not is_numbering:
        warn(DroppedWarning, "the pandas index has no name, and is left out; to keep it, name it")
    return [(name, values) for name, values in levels if name is not None]


def from_columns(
    columns: Iterable[tuple[Any, Any]], meta: Mapping[Any, Any] | None = None
) -> pa.Table:
    fields: list[pa.Field] = []
    arrays: list[Any] = []
    metadata = dict(meta or {})
    for name, values in columns:
        try:
            array, own = _column(str(name), values, metadata)
        except (pa.ArrowException, OverflowError, TypeError, ValueError) as cause:
            raise FitsheapError(f"column {str(name)!r}: {cause}") from cause
        if arrays and len(array) != len(arrays[0]):
            raise FitsheapError(
                f"column {str(name)!r}: it has {len(array)} rows where earlier columns have "
                f"{len(arrays[0])}; give all the same number"
            )
        fields.append(pa.field(str(name), array.type, metadata=own or None))
        arrays.append(array)
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields, _metadata(metadata) or None))


def _column(name: str, values: Any, meta: dict[Any, Any]) -> _columns.Described:
    if any(kind.__module__.startswith("astropy.") for kind in type(values).__mro__):
        from ._astropy_in import column

        return column(name, values, meta)
    return _columns.convert(values)


def _metadata(meta: Mapping[Any, Any]) -> dict[str, str]:
    """A table's own metadata, as the schema metadata that the library makes cards of."""
    entries: dict[str, str] = {}
    literals, dropped = [], []
    for key, value in ((str(key), card_value(value)) for key, value in meta.items()):
        if key.upper() in ("COMMENT", "COMMENTS", "HISTORY"):
            key = "HISTORY" if key.upper() == "HISTORY" else "COMMENT"
            lines = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            earlier = [entries[key]] if key in entries else []
            entries[key] = "\n".join([*earlier, *map(str, lines)])
        elif isinstance(value, str):
            entries[key] = value
        elif (
            value is None
            or isinstance(value, int)
            or (isinstance(value, float) and math.isfinite(value))
        ):
            entries[key] = (
                "" if value is None else "FT"[value] if isinstance(value, bool) else repr(value)
            )
            literals.append(key)
        else:
            dropped.append(key)
    if dropped:
        keys = ", ".join(map(ascii, dropped))
        warn(DroppedWarning, f"metadata that are not text or a finite number are left out: {keys}")
    return entries | ({"fitsheap.literals": json.dumps(literals)} if literals else {})
