"""Importing this registers ``format="fitsheap"`` with astropy's ``Table.read`` and ``Table.write``.

Both take the keywords of `fitsheap.read` and `fitsheap.write`, and any number of columns.

>>> import fitsheap.astropy
>>> from astropy.table import Table
>>> Table({f"band{n}": [0.5] for n in range(100)}).write("wide.fits", format="fitsheap")
>>> len(Table.read("wide.fits", format="fitsheap").columns)
100
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from astropy import units
from astropy.io import fits, registry
from astropy.io.fits.connect import _decode_mixins
from astropy.table import Column, MaskedColumn, Table
from astropy.time import Time

from ._errors import DroppedWarning
from ._files import File
from ._monitor import warn
from ._read import read
from ._write import write

__all__: list[str] = []

_MOST_PADDING = 8


def _values(array: pa.Array) -> Any:
    """A NumPy array, which is masked if there are nulls. Ragged cells are objects."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        values = _values(array.storage)
        return (
            values.reshape(len(array), *kind.shape)
            if isinstance(kind, pa.FixedShapeTensorType)
            else values
        )
    if pa.types.is_dictionary(kind):
        return _values(array.dictionary_decode())
    if pa.types.is_fixed_size_list(kind):
        flat = _values(
            array.values.slice(array.offset * kind.list_size, len(array) * kind.list_size)
        )
        return flat.reshape(len(array), kind.list_size, *flat.shape[1:])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        flat, bounds, cells = (
            _values(array.values),
            array.offsets.to_pylist(),
            np.empty(len(array), object),
        )
        for row in range(len(array)):
            cells[row] = flat[bounds[row] : bounds[row + 1]]
        return cells
    if _is_complex(kind):
        real, imaginary = (part.to_numpy(zero_copy_only=False) for part in array.flatten())
        return np.stack([real, imaginary], axis=1).view(np.result_type(real, np.complex64))[:, 0]
    if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return _strings(array)
    if array.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        filled = array.fill_null(pa.scalar(0).cast(kind)).to_numpy(
            zero_copy_only=False, writable=True
        )
        return np.ma.array(filled, mask=array.is_null().to_numpy(zero_copy_only=False))
    return array.to_numpy(zero_copy_only=False, writable=True)


def _strings(array: pa.Array) -> Any:
    """NumPy pads every string to the longest, so where that costs much they stay objects."""
    texts = array.to_numpy(zero_copy_only=False, writable=True)
    texts[array.is_null().to_numpy(zero_copy_only=False)] = ""
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    padded = len(texts) * lengths.max(initial=0)
    return texts if padded > _MOST_PADDING * lengths.sum() + 2**20 else texts.astype(str)


def _times(values: Any, info: dict[str, str], meta: dict[str, Any]) -> Any:
    """A column of ISO text, or of the pairs of days that astropy writes, as a `Time`."""
    scale = info.get("coordinate_type", "").lower()
    if scale not in Time.SCALES:
        return None
    if values.dtype.kind == "U":
        is_missing = values == ""
        texts = np.where(is_missing, "2000-01-01", values)
        return Time(np.ma.array(texts, mask=is_missing) if is_missing.any() else texts, scale=scale)
    is_pairs = values.dtype == np.float64 and values.ndim > 1 and values.shape[-1] == 2
    if not is_pairs or info.get("unit") != "d" or meta.get("JDREF") != 0 or "MJDREF" in meta:
        return None
    is_missing = np.isnan(values).any(axis=-1)
    days = np.nan_to_num(values)
    times = Time(days[..., 0], days[..., 1], format="jd", scale=scale)
    if is_missing.any():
        times[is_missing] = np.ma.masked
    return times


def _is_complex(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_struct(kind)
        and (kind.field(0).metadata or {}).get(b"fitsheap.kind") == b"complex"
    )


def _columns(
    name: str, field: pa.Field, array: pa.Array, meta: dict[str, Any]
) -> Iterator[tuple[str, Any]]:
    """A struct's fields become columns, as in the file."""
    kind = field.type
    if pa.types.is_struct(kind) and not _is_complex(kind):
        for child, values in zip(kind, array.flatten(), strict=True):
            yield from _columns(f"{name}_{child.name}", child, values, meta)
        return
    if (
        (pa.types.is_list(kind) or pa.types.is_large_list(kind))
        and pa.types.is_struct(kind.value_type)
        and not _is_complex(kind.value_type)
    ):
        for child, values in zip(kind.value_type, array.values.flatten(), strict=True):
            lists = type(array).from_arrays(array.offsets, values)
            yield from _columns(f"{name}_{child.name}", child.with_type(lists.type), lists, meta)
        return
    info = {key.decode(): text.decode() for key, text in (field.metadata or {}).items()}
    values = _values(array)
    if (times := _times(values, info, meta)) is not None:
        times.info.description = info.get("description")
        yield name, times
        return
    unit = units.Unit(info["unit"], parse_strict="silent") if "unit" in info else None
    column = MaskedColumn if np.ma.isMaskedArray(values) else Column
    yield (
        name,
        column(
            values,
            unit=unit,
            description=info.get("description"),
            meta={"ucd": info["ucd"]} if "ucd" in info else None,
            format=_format(info.get("display", ""), values),
            copy=False,
        ),
    )


def _format(display: str, values: Any) -> str | None:
    code, sizes = display[:1], display[1:]
    is_plain = (
        values.dtype.kind == "f" and code in ("F", "E", "G") and sizes.replace(".", "", 1).isdigit()
    )
    return sizes + code.lower() if is_plain else None


def _meta(schema: pa.Schema) -> dict[str, Any]:
    meta: dict[str, Any] = {
        key.decode(): text.decode() for key, text in (schema.metadata or {}).items()
    }
    meta.pop("fitsheap.header", None)
    for key in json.loads(meta.pop("fitsheap.literals", "[]")):
        meta[key] = fits.Card.fromstring(f"VALUE   = {meta[key]}").value if meta[key] else None
    for key, name in (("COMMENT", "comments"), ("HISTORY", "HISTORY")):
        if key in meta:
            meta[name] = meta.pop(key).split("\n")
    return meta


def _read(file: File, **options: Any) -> Any:
    table = read(file, **options)
    pairs = zip(table.schema, table.columns, strict=True)
    real, named = set(table.column_names), {}
    meta = _meta(table.schema)
    for field, array in pairs:
        for name, column in _columns(field.name, field, array.combine_chunks(), meta):
            # The name of a struct's field never displaces a real one.
            while name != field.name and (name in named or name in real):
                name += "_"
            named[name] = column
    plain = Table(named, meta=meta, copy=False)
    try:
        return _decode_mixins(plain.copy(copy_data=False))
    except (KeyError, ValueError) as cause:
        text = f"astropy's block of serialized columns does not fit those read ({cause})"
        warn(DroppedWarning, f"{text}, so they are given as they are stored")
        return plain


def _write(table: Any, destination: File, **options: Any) -> None:
    write(destination, table, **options)


registry.register_reader("fitsheap", Table, _read, force=True)
registry.register_writer("fitsheap", Table, _write, force=True)
