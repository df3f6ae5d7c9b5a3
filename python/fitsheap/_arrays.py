"""NumPy arrays and Python lists as Arrow arrays."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import _native

# The units that Arrow lacks, and the ones that hold them.
_DATE_UNITS = {"Y": "D", "M": "D", "W": "D", "h": "s", "m": "s", "generic": "s"}
_DURATION_UNITS = {"W": "s", "D": "s", "h": "s", "m": "s", "generic": "s"}


def marked_pair(
    kind: str, parts: Mapping[str, NDArray[Any]], mask: NDArray[Any] | None
) -> pa.Array:
    """A struct that the library takes for one value, such as a complex number."""
    arrays = [pa.array(np.ascontiguousarray(part)) for part in parts.values()]
    first, second = (pa.field(name, array.type) for name, array in zip(parts, arrays, strict=True))
    fields = [first.with_metadata({"fitsheap.kind": kind}), second]
    return pa.StructArray.from_arrays(
        arrays, fields=fields, mask=None if mask is None else pa.array(mask)
    )


def shaped(flat: pa.Array, shape: tuple[int, ...]) -> pa.Array:
    """The values as nested fixed lists, one outermost list for each of ``shape[0]`` rows."""
    for axis in range(len(shape) - 1, 0, -1):
        kind, count = pa.list_(flat.type, shape[axis]), int(np.prod(shape[:axis]))
        flat = pa.Array.from_buffers(kind, count, [None], children=[flat])
    return flat


def array(values: Any) -> pa.Array | pa.ChunkedArray:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, np.ndarray):
        return _from_numpy(values)
    if hasattr(values, "__arrow_c_stream__") and not hasattr(values, "iloc"):
        return pa.chunked_array(values)
    if hasattr(values, "iloc"):
        return _from_series(values)
    if isinstance(values, str | bytes | Mapping) or not hasattr(values, "__iter__"):
        raise TypeError(
            f"a column has one value for each row, and cannot be a {type(values).__name__}"
        )
    return _from_objects(values if isinstance(values, list) else list(values))


def _from_series(series: Any) -> pa.Array | pa.ChunkedArray:
    try:
        return pa.array(series)
    except (pa.ArrowException, OverflowError):
        return _from_numpy(series.to_numpy())


def _from_numpy(values: NDArray[Any]) -> pa.Array:
    if values.ndim == 0:
        raise TypeError("a column has one value for each row, and cannot be a scalar")
    if values.ndim > 1:
        flat = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        return shaped(_from_numpy(flat.reshape(-1)), values.shape)
    if values.dtype.names is not None:
        names = list(values.dtype.names)
        return pa.StructArray.from_arrays([_from_numpy(values[name]) for name in names], names)
    mask = np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    data = np.asarray(np.ma.getdata(values))
    if not data.dtype.isnative:
        data = data.astype(data.dtype.newbyteorder("="))
    match data.dtype.kind:
        case "O" | "T":
            return _from_objects(
                (data if mask is None else np.where(mask, np.array(None), data)).tolist()
            )
        case "c":
            return marked_pair("complex", {"real": data.real, "imag": data.imag}, mask)
        case "S":
            return _decoded(pa.array(data, pa.binary(), mask=mask))
        case "V":
            return pa.array(data.tolist(), pa.binary(data.itemsize), mask=mask)
        case "M" | "m" as kind:
            unit, _ = np.datetime_data(data.dtype)
            unit = (_DATE_UNITS if kind == "M" else _DURATION_UNITS).get(unit, unit)
            is_missing = np.isnat(data) if mask is None else np.isnat(data) | mask
            return pa.array(data.astype(f"{kind}8[{unit}]", copy=False), mask=is_missing)
        case _:
            return _whole(pa.array(data, mask=mask))


def _whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """pyarrow cuts long text into chunks, which cannot lie inside a list."""
    if not isinstance(values, pa.ChunkedArray):
        return values
    large = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
    return values.cast(large.get(values.type, values.type)).combine_chunks()


def _decoded(texts: pa.Array | pa.ChunkedArray) -> pa.Array:
    try:
        return _whole(texts.cast(pa.string()))
    except pa.ArrowInvalid:
        return _whole(
            pa.array([None if text is None else _decode(text) for text in texts.to_pylist()])
        )


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _from_objects(cells: Sequence[Any]) -> pa.Array:
    kinds = set(map(type, cells))
    if np.ma.core.MaskedConstant in kinds:
        return _from_objects([None if cell is np.ma.masked else cell for cell in cells])
    if any(hasattr(kind, "to_value") for kind in kinds):
        raise TypeError("its cells have units, which would be lost; give plain values and units=")
    present = kinds - {type(None)}
    if present and all(issubclass(kind, np.ndarray) for kind in present):
        return _from_arrays(cells, kinds)
    if any(issubclass(kind, complex | np.complexfloating) for kind in present):
        numbers = np.array([0 if cell is None else cell for cell in cells])
        return _from_numpy(np.ma.array(numbers, mask=[cell is None for cell in cells]))
    if (
        present
        and all(issubclass(kind, list | tuple | np.ndarray) for kind in present)
        and not _is_plain(cells)
    ):
        return _lists(
            cells, _from_objects([item for cell in cells if cell is not None for item in cell])
        )
    try:
        return _whole(pa.array(cells))
    except OverflowError:
        return pa.array(cells, pa.uint64())


def _is_plain(cells: Sequence[Any]) -> bool:
    """Whether lists hold only Python's own scalars, which pyarrow takes faster."""
    kinds = {type(item) for cell in cells if cell is not None for item in cell}
    return kinds <= {float, str, bytes, bool, dict, type(None)}


def _from_arrays(cells: Sequence[Any], kinds: set[type]) -> pa.Array:
    filled = [cell for cell in cells if cell is not None] if type(None) in kinds else cells
    types = {cell.dtype for cell in filled}
    if len(types) > 1:
        # An empty array is often of the default type, and says nothing of the column's.
        filled = [cell for cell in filled if len(cell)] or filled[:1]
        types = {cell.dtype for cell in filled}
    is_masked = any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)
    if len({kind.kind for kind in types}) > 1 or (
        filled[0].ndim > 1 and len({cell.shape[1:] for cell in filled}) > 1
    ):
        rows = (list(cell) if cell.ndim > 1 else cell.tolist() for cell in filled)
        return _lists(cells, _from_objects([item for row in rows for item in row]))
    return _lists(
        cells,
        _from_numpy((np.ma.concatenate if is_masked else np.concatenate)(filled)),
        type(None) in kinds,
    )


def _lists(cells: Sequence[Any], values: pa.Array, may_lack: bool = True) -> pa.Array:
    lengths = (0 if cell is None else len(cell) for cell in cells) if may_lack else map(len, cells)
    offsets = np.zeros(len(cells) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(cells)), out=offsets[1:])
    mask = pa.array([cell is None for cell in cells]) if may_lack else None
    if offsets[-1] >= 2**31:
        return pa.LargeListArray.from_arrays(offsets, values, mask=mask)
    return pa.ListArray.from_arrays(offsets.astype(np.int32), values, mask=mask)


def records(rows: NDArray[Any]) -> _native.Part | None:
    """A structured array of plain numbers and bytes, which the library reads where it lies."""
    fields = []
    for name, (kind, offset, *_) in (
        (name, rows.dtype.fields[name]) for name in rows.dtype.names or () if rows.dtype.fields
    ):
        if (
            kind.kind not in "iufS"
            or kind.itemsize == 0
            or (kind.kind == "f" and kind.itemsize > 8)
        ):
            return None
        word, is_big_endian = "string" if kind.kind == "S" else kind.name, kind.str.startswith(">")
        fields.append(
            {
                "name": name,
                "word": word,
                "offset": offset,
                "width": kind.itemsize,
                "is_big_endian": is_big_endian,
            }
        )
    if (
        not fields
        or type(rows) not in (np.ndarray, np.recarray, np.memmap)
        or not rows.flags.c_contiguous
    ):
        return None
    cells = pa.Array.from_buffers(
        pa.binary(rows.itemsize), len(rows), [None, pa.py_buffer(np.asarray(rows).view(np.uint8))]
    )
    return _native.Part.records(pa.record_batch([cells], ["records"]), json.dumps(fields))
