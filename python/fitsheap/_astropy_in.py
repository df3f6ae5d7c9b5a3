"""astropy's columns as Arrow arrays, with the metadata that the library makes cards of."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord, UnitSphericalRepresentation
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from . import _arrays
from ._monitor import warn
from ._options import unit_text


def column(name: str, values: Any, meta: dict[Any, Any]) -> tuple[Any, dict[str, str]]:
    """A coordinate's frame is added to `meta`."""
    info = getattr(values, "info", None)
    given = {key: getattr(info, key, None) for key in ("description", "format")}
    given["ucd"] = (getattr(info, "meta", None) or {}).get("ucd")
    metadata = {key: text for key, text in given.items() if isinstance(text, str) and text}
    if isinstance(values, TimeDelta):
        values = values.to(units.s)
    if isinstance(values, Time):
        if values.location is not None:
            warn([f"column {name!r}: the observer's location is left out"])
        return _times(values), metadata | {"coordinate_type": values.scale.upper()}
    if isinstance(values, SkyCoord | BaseCoordinateFrame):
        return _coordinates(name, values, meta), metadata
    if unit := unit_text(getattr(values, "unit", None) or ""):
        metadata["unit"] = unit
    return _arrays.array(_bare(values)), metadata


def _bare(values: Any) -> Any:
    if isinstance(values, Masked):
        return np.ma.array(np.asarray(values.unmasked), mask=values.mask)
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.array(np.asarray(values), mask=np.ma.getmask(values))
    return np.asarray(values)


def _times(times: Any) -> pa.Array:
    parts = {
        name: np.ma.getdata(_bare(getattr(times, name))).reshape(-1) for name in ("jd1", "jd2")
    }
    mask = np.array(times.mask).reshape(-1) if times.masked else None
    return _arrays.shaped(_arrays.marked_pair("julian_date", parts, mask), times.shape)


def _coordinates(name: str, coordinates: Any, meta: dict[Any, Any]) -> pa.Array:
    frame = getattr(coordinates, "frame", coordinates)
    names = list(frame.representation_component_names)
    if isinstance(frame.data, UnitSphericalRepresentation) and "distance" in names:
        names = names[:2]
    if velocity := frame.data.differentials.get("s"):
        own = frame.get_representation_component_names("s")
        names += [
            key
            for key, part in own.items()
            if part in velocity.components or len(velocity.components) == 3
        ]
    parts = {key: getattr(frame, key) for key in names}
    meta[f"{name}.frame"] = frame.name
    for key in frame.frame_attributes:
        value = getattr(coordinates, key)
        if getattr(value, "shape", ()) == frame.shape:
            parts[key] = value
        elif value is not None and not frame.is_frame_attr_default(key):
            meta[f"{name}.{key}"] = str(value)
    arrays = {key: column(f"{name}_{key}", part, meta) for key, part in parts.items()}
    fields = [pa.field(key, array.type, metadata=own) for key, (array, own) in arrays.items()]
    return pa.StructArray.from_arrays([array for array, _ in arrays.values()], fields=fields)


def record_columns(records: Any) -> Iterator[tuple[str, Any]]:
    """The physical values of a `FITS_rec`, with TNULL masked."""
    for definition in records.columns:
        values = np.asarray(records[definition.name])
        null = definition.null if isinstance(definition.null, int) else None
        if null is not None:
            null = null * (definition.bscale or 1) + (definition.bzero or 0)
        if values.dtype == object:
            cells = np.empty(len(values), object)
            for row, cell in enumerate(values):
                if getattr(definition.format, "p_format", None) == "A":
                    cells[row] = (
                        cell
                        if isinstance(cell, str)
                        else "".join(np.asarray(cell).astype(str).tolist())
                    )
                else:
                    cells[row] = (
                        np.asarray(cell) if null is None else np.ma.masked_equal(cell, null)
                    )
            values, null = cells, None
        elif values.dtype.kind in "SU":
            values = np.char.rstrip(values)
        kind, mask = (Column, {}) if null is None else (MaskedColumn, {"mask": values == null})
        unit = units.UnrecognizedUnit(definition.unit) if definition.unit else None
        own = kind(values, unit=unit, copy=False, **mask)
        # astropy would try a Fortran format on the values if it were set in the usual way.
        own._format = definition.disp
        yield definition.name, own
