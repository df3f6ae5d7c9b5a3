"""NumPy arrays as Arrow arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import _native
from ._buffers import from_bools, from_numbers, from_texts

# The units that Arrow lacks, and the ones that hold them.
_DATE_UNITS = {"Y": "D", "M": "D", "W": "D", "h": "s", "m": "s", "generic": "s"}
_DURATION_UNITS = {"W": "s", "D": "s", "h": "s", "m": "s", "generic": "s"}


def bare(values: Any) -> Any:
    """A plain or masked array, without the class that another library gave it."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.array(np.asarray(values), mask=np.ma.getmask(values))
    if hasattr(values, "unmasked"):
        return np.ma.array(np.asarray(values.unmasked), mask=values.mask)
    if hasattr(values, "uncertainty") and values.mask is not None:
        return np.ma.array(np.asarray(values.data), mask=values.mask)
    return np.asarray(values)


def marked_pair(
    kind: str, parts: Mapping[str, NDArray[Any]], mask: NDArray[Any] | None
) -> pa.Array:
    """A struct that the library takes for one value, such as a complex number."""
    arrays = [from_numbers(part) for part in parts.values()]
    first, second = (pa.field(name, array.type) for name, array in zip(parts, arrays, strict=True))
    fields = [first.with_metadata({"fitsheap.kind": kind}), second]
    return pa.StructArray.from_arrays(
        arrays, fields=fields, mask=None if mask is None else from_bools(mask)
    )


def shaped(flat: pa.Array, shape: tuple[int, ...]) -> pa.Array:
    """The values as nested fixed lists, one outermost list for each of ``shape[0]`` rows."""
    for axis in range(len(shape) - 1, 0, -1):
        kind, count = pa.list_(flat.type, shape[axis]), int(np.prod(shape[:axis]))
        flat = pa.Array.from_buffers(kind, count, [None], children=[flat])
    return flat


def lists(cells: Sequence[Any], values: pa.Array, may_lack: bool = True) -> pa.Array:
    """The values, cut into lists that are as long as the cells."""
    lengths = (0 if cell is None else len(cell) for cell in cells) if may_lack else map(len, cells)
    offsets = np.zeros(len(cells) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(cells)), out=offsets[1:])
    mask = from_bools([cell is None for cell in cells]) if may_lack else None
    if offsets[-1] >= 2**31:
        return pa.LargeListArray.from_arrays(from_numbers(offsets), values, mask=mask)
    return pa.ListArray.from_arrays(from_numbers(offsets.astype(np.int32)), values, mask=mask)


def from_flat(values: NDArray[Any]) -> pa.Array:
    """One axis of any type but objects and records."""
    mask = np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    data = np.asarray(np.ma.getdata(values))
    if not data.dtype.isnative:
        data = data.astype(data.dtype.newbyteorder("="))
    match data.dtype.kind:
        case "i" | "u" | "f":
            return from_numbers(data, mask)
        case "b":
            return from_bools(data, mask)
        case "c":
            return marked_pair("complex", {"real": data.real, "imag": data.imag}, mask)
        case "S":
            return from_texts(list(map(_decode, data.tolist())), mask)
        case "U":
            return from_texts(data.tolist(), mask)
        case "V":
            return pa.array(data.tolist(), pa.binary(data.itemsize), mask=mask)
        case "M" | "m" as kind:
            unit, _ = np.datetime_data(data.dtype)
            unit = (_DATE_UNITS if kind == "M" else _DURATION_UNITS).get(unit, unit)
            is_missing = np.isnat(data) if mask is None else np.isnat(data) | mask
            data = data.astype(f"{kind}8[{unit}]", copy=False)
            if unit == "D":
                return pa.array(data, mask=is_missing)
            return from_numbers(data.view(np.int64), is_missing).view(
                pa.from_numpy_dtype(data.dtype)
            )
        case _:
            return whole(pa.array(data, mask=mask))


def characters(texts: NDArray[Any]) -> NDArray[Any]:
    """The codes of strings, along one more axis."""
    code = np.dtype(np.uint8 if texts.dtype.kind == "S" else np.uint32)
    codes = np.ascontiguousarray(texts).reshape(-1).view(code)
    return codes.reshape(*texts.shape, texts.itemsize // code.itemsize)


def whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """pyarrow cuts long text into chunks, which cannot lie inside a list."""
    if not isinstance(values, pa.ChunkedArray):
        return values
    if values.num_chunks == 1:
        return values.chunk(0)
    large = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
    return values.cast(large.get(values.type, values.type)).combine_chunks()


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def joined(arrays: Sequence[NDArray[Any]], types: set[np.dtype[Any]]) -> NDArray[Any]:
    """Arrays of one kind, end to end, in a type that holds them all."""
    is_masked = any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, arrays)))
    concatenate: Any = np.ma.concatenate if is_masked else np.concatenate
    kind = next(iter(types)).kind
    if kind not in "Mm" or len(types) == 1:
        return concatenate(arrays)  # type: ignore[no-any-return]
    # The finest unit has the shortest reach, and NumPy lets a time wrap around.
    coarser = [np.dtype(f"{kind}8[{unit}]") for unit in ("us", "ms", "s")]
    for common in (np.result_type(*types), *coarser):
        try:
            converted = [array.astype(common) for array in arrays]
        except OverflowError:
            continue
        pairs = zip(converted, arrays, strict=True)
        if all(new.astype(old.dtype).tobytes() == old.tobytes() for new, old in pairs):
            return concatenate(converted)  # type: ignore[no-any-return]
    raise ValueError("no one unit holds all its times exactly; convert them to one")


def records(rows: NDArray[Any]) -> _native.Part | None:
    """A structured array of plain numbers and bytes, which the library reads where it lies."""
    if type(rows) not in (np.ndarray, np.recarray, np.memmap) or not rows.flags.c_contiguous:
        return None
    fields = []
    places: Mapping[str, Any] = rows.dtype.fields or {}
    for name in rows.dtype.names or ():
        kind, offset = places[name][:2]
        if "\0" in name:
            return None
        fields.append((name, kind.str, offset))
    if not fields or rows.dtype.hasobject or not rows.itemsize:
        return None
    buffer = pa.py_buffer(np.asarray(rows).view(np.uint8))
    cells = pa.Array.from_buffers(pa.binary(rows.itemsize), len(rows), [None, buffer])
    return _native.Part.records(cells, fields)
