"""Python's tables as Arrow tables. No library is imported that the caller has not."""

import json
import math
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from . import _arrays, _native
from ._errors import FitsheapError
from ._monitor import warn
from ._options import card_value


def _is(value: Any, module: str, *names: str) -> bool:
    return module in sys.modules and isinstance(
        value, tuple(getattr(sys.modules[module], name) for name in names)
    )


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
    if isinstance(converted, pa.Table) and not copies:
        return _native.Part.in_place(converted)
    batches = converted.to_batches() if isinstance(converted, pa.Table) else converted
    return _native.Part.streamed(converted.schema, iter(batches))


def to_arrow(table: Any) -> pa.Table | pa.RecordBatchReader:
    """A reader stands for a table that is not known to be in memory."""
    if isinstance(table, pa.Table | pa.RecordBatchReader):
        return table
    if isinstance(table, pa.RecordBatch) or _is(table, "polars", "DataFrame"):
        return pa.table(table)
    if _is(table, "pandas", "DataFrame"):
        return _from_pandas(table)
    if _is(table, "astropy.table", "Table"):
        return from_columns(table.columns.items(), table.meta)
    if _is(table, "astropy.io.fits", "FITS_rec"):
        from ._astropy_in import record_columns

        return from_columns(record_columns(table))
    if _is(table, "awkward", "Array") and table.fields:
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
        f"a {type(table).__name__} is not a table; give one that has named columns, such as a dict of them"
    )


def _from_pandas(frame: Any) -> pa.Table:
    is_named = any(name is not None for name in frame.index.names)
    try:
        return pa.Table.from_pandas(frame, preserve_index=None if is_named else False, nthreads=1)
    except (pa.ArrowException, OverflowError, ValueError):
        # pyarrow refuses complex numbers, cells of several dimensions and repeated names.
        levels = [
            (name, frame.index.get_level_values(level).to_series())
            for level, name in enumerate(frame.index.names)
            if name is not None
        ]
        return from_columns([*frame.items(), *levels], frame.attrs)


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
                f"column {str(name)!r}: it has {len(array)} rows where earlier columns have {len(arrays[0])}; give all the same number"
            )
        fields.append(pa.field(str(name), array.type, metadata=own or None))
        arrays.append(array)
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields, _metadata(metadata) or None))


def _column(name: str, values: Any, meta: dict[Any, Any]) -> tuple[Any, dict[str, str]]:
    if any(kind.__module__.startswith("astropy.") for kind in type(values).__mro__):
        from ._astropy_in import column

        return column(name, values, meta)
    if _is(values, "awkward", "Array"):
        return sys.modules["awkward"].to_arrow(values, extensionarray=False), {}
    return _arrays.array(values), {}


def _metadata(meta: Mapping[Any, Any]) -> dict[str, str]:
    """A table's own metadata, as the schema metadata that the library makes cards of."""
    entries, literals, dropped = {}, [], []
    for key, value in ((str(key), card_value(value)) for key, value in meta.items()):
        if key.upper() in ("COMMENT", "COMMENTS", "HISTORY"):
            lines = [value] if isinstance(value, str) else value
            entries["HISTORY" if key.upper() == "HISTORY" else "COMMENT"] = "\n".join(
                map(str, lines)
            )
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
        warn([f"metadata that have no card are left out: {', '.join(map(ascii, dropped))}"])
    return entries | ({"fitsheap.literals": json.dumps(literals)} if literals else {})
