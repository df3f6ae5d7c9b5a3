"""The one path of a Python value into Arrow, whatever holds it and however deep it lies.

No library is imported that the caller has not.
"""

import datetime
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import _arrays, _buffers
from ._schema import unit_text

# Values, and the metadata of their field: a unit, a time scale, a width.
Described: TypeAlias = tuple[Any, dict[str, str]]

_NONE = type(None)
_PLAIN = {float, str, bytes, bool, _NONE}
_MISSING = ("MaskedConstant", "NAType", "NaTType")
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_SCALARS = (str, bytes, bytearray, memoryview, Mapping, np.generic, pa.Scalar)


def is_from(value: Any, module: str, *names: str) -> bool:
    return isinstance(value, _classes(module, *names))


def _classes(module: str, *names: str) -> tuple[type, ...]:
    """Those that are loaded. Another thread may be half-way through importing the module."""
    loaded = sys.modules.get(module)
    if loaded is None:
        return ()
    return tuple(getattr(loaded, name) for name in names if hasattr(loaded, name))


def convert(values: Any) -> Described:
    """A column in any container."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        if getattr(values.type, "extension_name", None) == "pandas.period":
            raise TypeError("a period has no form in FITS; convert it to times or to text")
        return values, {}
    if is_from(values, "astropy.time", "TimeDelta"):
        return convert(values.to("s"))
    if is_from(values, "astropy.time", "Time"):
        return _from_times(values)
    if isinstance(values, np.ndarray):
        array, metadata = _from_numpy(_arrays.bare(values))
        unit = getattr(values, "unit", None)
        return array, metadata if unit is None else metadata | {"unit": unit_text(unit)}
    if is_from(values, "pandas", "Series", "Index") or is_from(
        values, "pandas.api.extensions", "ExtensionArray"
    ):
        return _from_pandas(values)
    if is_from(values, "awkward", "Array"):
        return sys.modules["awkward"].to_arrow(values, extensionarray=False), {}
    if is_from(values, "polars", "Series") and values.dtype == sys.modules["polars"].Object:
        return _from_cells(values.to_list())
    if hasattr(values, "__arrow_c_stream__"):
        return pa.chunked_array(values), {}
    if isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__iter__"):
        raise TypeError(
            f"a column has one value for each row, and cannot be a {type(values).__name__}"
        )
    return _from_cells(values if isinstance(values, list) else list(values))


def struct(children: Mapping[str, Described], mask: pa.Array | None = None) -> pa.Array:
    arrays = [_arrays.whole(array) for array, _ in children.values()]
    fields = [
        pa.field(name, array.type, metadata=metadata or None)
        for (name, (_, metadata)), array in zip(children.items(), arrays, strict=True)
    ]
    return pa.StructArray.from_arrays(arrays, fields=fields, mask=mask)


def _from_times(times: Any) -> Described:
    parts = {
        name: np.ma.getdata(_arrays.bare(getattr(times, name))).reshape(-1)
        for name in ("jd1", "jd2")
    }
    mask = np.array(times.mask).reshape(-1) if times.masked else None
    array = _arrays.shaped(_arrays.marked_pair("julian_date", parts, mask), times.shape)
    return array, {"coordinate_type": times.scale.upper()}


def _from_pandas(values: Any) -> Described:
    if not isinstance(values.dtype, np.dtype):
        return convert(pa.array(values))
    if values.dtype != object:
        return _from_numpy(values.to_numpy())
    cells = values.tolist()
    if any(not issubclass(kind, float | complex | _NONE) for kind in set(map(type, cells))):
        # Among other things than floats, NaN is how pandas says that a cell is missing.
        cells = [None if isinstance(cell, float) and np.isnan(cell) else cell for cell in cells]
    return _from_cells(cells)


def _from_numpy(values: NDArray[Any]) -> Described:
    if values.ndim == 0:
        raise TypeError("a column has one value for each row, and cannot be a scalar")
    if values.ndim > 1:
        flat, metadata = _from_numpy(values.reshape(values.size))
        return _arrays.shaped(_arrays.whole(flat), values.shape), metadata
    if values.dtype.names is not None:
        return struct({name: _from_numpy(values[name]) for name in values.dtype.names}), {}
    if values.dtype.kind in "OT":
        return _from_cells(values.tolist())
    metadata = {}
    if values.dtype.kind in "SU":
        metadata["fitsheap.width"] = str(values.itemsize // (4 if values.dtype.kind == "U" else 1))
    return _arrays.from_flat(values), metadata


def _from_cells(cells: Sequence[Any]) -> Described:
    kinds = set(map(type, cells))
    if kinds <= _PLAIN | {int}:
        plain = _buffers.from_plain(cells, kinds)
        return _from_scalars(cells) if plain is None else plain, {}
    if missing := {kind for kind in kinds if kind.__name__ in _MISSING}:
        return _from_cells([None if type(cell) in missing else cell for cell in cells])
    present = [cell for cell in cells if cell is not None] if _NONE in kinds else cells
    kinds.discard(_NONE)
    if any(issubclass(kind, pa.Scalar) for kind in kinds):
        return _from_scalars(cells), {}
    if kinds == {np.ndarray} and all(cell.ndim for cell in present):
        return _from_arrays(cells, present)
    if all(kind.__name__ == "chararray" for kind in kinds) and all(map(_is_spelled, present)):
        return _from_scalars([None if cell is None else _spelled(cell) for cell in cells]), {}
    if all(issubclass(kind, Mapping) for kind in kinds):
        return _from_mappings(cells, present), {}
    if any(hasattr(kind, "unit") or hasattr(kind, "jd1") for kind in kinds - _pandas_times()):
        return _from_measured(cells, present)
    if any(issubclass(kind, np.ndarray) for kind in kinds):
        if any(getattr(cell, "ndim", 1) == 0 and isinstance(cell, np.ndarray) for cell in present):
            return _from_cells([_scalar(cell) for cell in cells])
        if all(issubclass(kind, np.ndarray) for kind in kinds):
            return _from_arrays(cells, [_arrays.bare(cell) for cell in present])
    if all(hasattr(kind, "__len__") and not issubclass(kind, _SCALARS) for kind in kinds):
        items, metadata = _from_cells([item for cell in present for item in _items(cell)])
        return _arrays.lists(cells, _arrays.whole(items)), metadata
    if any(issubclass(kind, _TIMES) for kind in kinds):
        return _from_dates(cells, present, kinds), {}
    if any(issubclass(kind, complex | np.complexfloating) for kind in kinds):
        numbers = np.array([np.complex64(0) if cell is None else cell for cell in cells])
        if numbers.dtype.kind == "c":
            return _from_numpy(np.ma.array(numbers, mask=[cell is None for cell in cells]))
    return _from_scalars(cells), {}


def _from_scalars(cells: Sequence[Any]) -> pa.Array:
    try:
        return _arrays.whole(pa.array(cells))
    except OverflowError:
        return pa.array(cells, pa.uint64())


def _scalar(cell: Any) -> Any:
    return _arrays.bare(cell)[()] if isinstance(cell, np.ndarray) and cell.ndim == 0 else cell


def _items(cell: Any) -> Iterable[Any]:
    if not isinstance(cell, np.ndarray):
        return cell  # type: ignore[no-any-return]
    # As Python's own values, the finer times would be bare integers.
    cell = _arrays.bare(cell)
    return list(cell) if cell.ndim > 1 or cell.dtype.kind in "Mm" else cell.tolist()


def _is_spelled(cell: Any) -> bool:
    """Whether it is a string from a heap, which astropy gives as single characters."""
    return bool(cell.ndim == 1 and cell.dtype.str[1:] in ("U1", "S1"))


def _spelled(cell: Any) -> str:
    return "".join(map(chr, _arrays.characters(np.asarray(cell)).ravel())).partition("\0")[0]


def _from_mappings(cells: Sequence[Any], present: Sequence[Any]) -> pa.Array:
    keys = dict.fromkeys(key for cell in present for key in cell)
    if not keys or not all(isinstance(key, str) for key in keys):
        return _from_scalars(cells)
    children = {
        key: _from_cells([None if cell is None else cell.get(key) for cell in cells])
        for key in keys
    }
    return struct(children, _buffers.from_bools([cell is None for cell in cells]))


def _from_arrays(cells: Sequence[Any], present: Sequence[Any]) -> Described:
    types = {cell.dtype for cell in present}
    if len(types) > 1:
        # An empty array is often of the default type, and says nothing of the column's.
        present = [cell for cell in present if len(cell)] or present[:1]
        types = {cell.dtype for cell in present}
    is_uniform = len({kind.kind for kind in types}) == 1 and (
        present[0].ndim == 1 or len({cell.shape[1:] for cell in present}) == 1
    )
    if is_uniform:
        items, metadata = _from_numpy(_arrays.joined(present, types))
        metadata.pop("fitsheap.width", None)
    else:
        items, metadata = _from_cells([item for cell in present for item in _items(cell)])
    return _arrays.lists(cells, _arrays.whole(items), len(present) < len(cells)), metadata


def _pandas_times() -> set[type]:
    return set(_classes("pandas", "Timestamp", "Timedelta", "DatetimeIndex"))


def _from_measured(cells: Sequence[Any], present: Sequence[Any]) -> Described:
    """Cells that each have a unit or a time scale, which must be the same for all."""
    if any(is_from(cell, "astropy.time", "TimeDelta") for cell in present):
        return _from_cells([cell.to("s") if hasattr(cell, "jd1") else cell for cell in cells])
    # An empty list has nothing to measure.
    telling = [cell for cell in present if not isinstance(cell, list | tuple) or cell]
    if any(hasattr(cell, "jd1") for cell in telling):
        return _from_time_cells(cells, telling)
    units = [getattr(cell, "unit", None) for cell in telling]
    if any(unit is not units[0] and unit != units[0] for unit in units):
        raise TypeError("its cells have different units; convert them to one")
    array, metadata = _from_cells([None if cell is None else _arrays.bare(cell) for cell in cells])
    return array, metadata if units[0] is None else metadata | {"unit": unit_text(units[0])}


def _from_time_cells(cells: Sequence[Any], times: Sequence[Any]) -> Described:
    kinds = {(getattr(time, "scale", None), getattr(time, "ndim", None)) for time in times}
    if len(kinds) > 1 or times[0].ndim > 1:
        raise TypeError("its cells are not all times of one scale and shape; make them one Time")
    if any(time.location is not None for time in times):
        raise TypeError("its times have locations, which would be lost; make them one Time")
    converted = [_from_times(time.reshape(-1)) for time in times]
    flat, metadata = pa.concat_arrays([array for array, _ in converted]), converted[0][1]
    if times[0].ndim == 1:
        return _arrays.lists(cells, flat), metadata
    places = iter(range(len(flat)))
    indices = [None if cell is None else next(places) for cell in cells]
    return flat.take(pa.array(indices, pa.int64())), metadata


def _from_dates(cells: Sequence[Any], present: Sequence[Any], kinds: set[type]) -> pa.Array:
    """pyarrow would take the type from the first cell, and cut or guess the others."""
    dates = [issubclass(kind, datetime.date | np.datetime64) for kind in kinds]
    if not all(issubclass(kind, _TIMES) for kind in kinds) or any(dates) != all(dates):
        raise TypeError("its cells mix times with other values; give them one type")
    zones = {getattr(cell, "tzinfo", None) is not None for cell in present}
    if len(zones) > 1:
        raise TypeError("only some of its times have a time zone; give one to all, or to none")
    if len(kinds) == 1 and kinds <= {datetime.date, datetime.datetime, datetime.timedelta}:
        return _from_scalars(cells)
    ticks = [np.array([_tick(cell, all(dates))]) for cell in present]
    flat = _arrays.joined(ticks, {tick.dtype for tick in ticks})
    values = np.full(len(cells), "NaT", flat.dtype)
    values[[cell is not None for cell in cells]] = flat
    array = _arrays.from_flat(values)
    if True not in zones:
        return array
    zone = pa.array(present[:1]).type.tz
    return array.cast(pa.timestamp(array.type.unit, zone))


def _tick(cell: Any, is_date: bool) -> Any:
    if hasattr(cell, "asm8"):
        return cell.asm8
    if getattr(cell, "tzinfo", None) is not None:
        cell = cell.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(cell) if is_date else np.timedelta64(cell)
