"""Plain values as Arrow arrays, made from their buffers because `pyarrow.array` imports pandas."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

# True where a value is missing.
Mask: TypeAlias = NDArray[Any] | None

_EXACT_IN_DOUBLE = 2**53


def _bits(flags: ArrayLike) -> pa.Buffer:
    return pa.py_buffer(np.packbits(np.asarray(flags, bool), bitorder="little"))


def _array(kind: pa.DataType, count: int, mask: Mask, *buffers: pa.Buffer) -> pa.Array:
    validity = _bits(~mask) if mask is not None and mask.any() else None
    return pa.Array.from_buffers(kind, count, [validity, *buffers])


def from_numbers(values: NDArray[Any], mask: Mask = None) -> pa.Array:
    """Integers or floats of any shape, laid flat. They are copied only if they must be."""
    if not (values.dtype.isnative and values.flags.c_contiguous and values.flags.aligned):
        values = np.require(values, values.dtype.newbyteorder("="), ["C", "A"])
    flat = values.reshape(-1)
    return _array(pa.from_numpy_dtype(flat.dtype), len(flat), mask, pa.py_buffer(flat.view("u1")))


def from_bools(values: Sequence[bool] | NDArray[Any], mask: Mask = None) -> pa.Array:
    return _array(pa.bool_(), len(values), mask, _bits(values))


def from_texts(texts: Sequence[str], mask: Mask = None) -> pa.Array:
    joined = "".join(texts)
    lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=offsets[1:])
    is_large = offsets[-1] >= 2**31
    buffers = map(
        pa.py_buffer, (offsets if is_large else offsets.astype(np.int32), joined.encode())
    )
    return _array(pa.large_string() if is_large else pa.string(), len(texts), mask, *buffers)


def from_plain(cells: Sequence[Any], kinds: set[type]) -> pa.Array | None:
    """Python's own numbers, strings or bools, unless they need the checks of `pyarrow.array`."""
    mask, present = None, kinds - {type(None)}
    if not present:
        return pa.nulls(len(cells))
    if present != kinds:
        mask, filler = np.array([cell is None for cell in cells]), next(iter(present))()
        cells = [filler if cell is None else cell for cell in cells]
    if present == {str}:
        return from_texts(cells, mask)
    if present == {bool}:
        return from_bools(cells, mask)
    if present == {int, float} and all(
        abs(cell) <= _EXACT_IN_DOUBLE for cell in cells if type(cell) is int
    ):
        present = {float}
    if present == {float} or (present == {int} and -(2**63) <= min(cells) and max(cells) < 2**63):
        return from_numbers(
            np.fromiter(cells, "f8" if float in present else "i8", len(cells)), mask
        )
    return None
