"""What astropy says of its columns and tables, as the metadata that the library makes cards of."""

from typing import Any

import numpy as np
import pyarrow as pa
from astropy.coordinates import (
    BaseCoordinateFrame,
    SkyCoord,
    UnitSphericalRepresentation,
    frame_transform_graph,
)
from astropy.io import fits
from astropy.time import Time

from . import _arrays, _columns, _header, _native
from ._errors import DroppedWarning, FitsheapError
from ._monitor import warn

# In an ASCII table these say how numbers are printed.
_ASCII_FORM = ("TFORM", "TBCOL", "TNULL", "TSCAL", "TZERO")


def column(name: str, values: Any, meta: dict[Any, Any]) -> _columns.Described:
    """A coordinate's frame is added to `meta`."""
    info = getattr(values, "info", None)
    given = {key: getattr(info, key, None) for key in ("description", "format")}
    given["ucd"] = (getattr(info, "meta", None) or {}).get("ucd")
    metadata = {key: text for key, text in given.items() if isinstance(text, str) and text}
    if isinstance(values, SkyCoord | BaseCoordinateFrame):
        return _coordinates(name, values, meta), metadata
    if isinstance(values, Time) and values.location is not None:
        warn(DroppedWarning, f"column {name!r}: the observer's location is left out", name)
    array, own = _columns.convert(values)
    return array, metadata | own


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
    # A SkyCoord also carries attributes that its frame lacks, such as the epoch of an ICRS position.
    for key in dict.fromkeys([*frame.frame_attributes, *frame_transform_graph.frame_attributes]):
        value = getattr(coordinates, key, None)
        if getattr(value, "shape", ()) == frame.shape:
            parts[key] = value
        elif value is not None and not frame.is_frame_attr_default(key):
            meta[f"{name}.{key}"] = str(value)
            if isinstance(value, Time) and value.scale != Time(str(value.isot)).scale:
                meta[f"{name}.{key}.scale"] = value.scale
    return _columns.struct(
        {key: column(f"{name}_{key}", part, meta) for key, part in parts.items()}
    )


def _cards_of(definitions: Any) -> bytes:
    is_ascii = any(definition.ascii for definition in definitions)
    return b"".join(
        _native.card(f"{root}{number}", _header.card_value(value), "", True)
        for number, definition in enumerate(definitions, 1)
        for root, attribute in fits.column.KEYWORD_TO_ATTRIBUTE.items()
        if (value := getattr(definition, attribute)) not in (None, "")
        and not (is_ascii and root in _ASCII_FORM)
    )


def _text(values: Any) -> tuple[Any, bool]:
    """Strings as a reader of the file sees them, and whether spaces padded them."""
    codes = _arrays.characters(values.astype(values.dtype.newbyteorder("="))).copy()
    codes[np.logical_or.accumulate(codes == 0, axis=-1)] = 0
    is_spaced = bool((codes[..., -1:] == ord(" ")).any())
    texts = codes.reshape(-1).view(values.dtype.newbyteorder("=")).reshape(values.shape)
    return np.char.rstrip(texts, " " if values.dtype.kind == "U" else b" "), is_spaced


def from_records(records: Any, header: Any = None) -> tuple[list[Any], dict[str, str]]:
    """The columns of a `FITS_rec` with their physical values, and metadata that describe them."""
    columns, space_padded = [], []
    stored = np.asarray(records).view(np.ndarray)
    for number, definition in enumerate(records.columns, 1):
        values = np.asarray(records.field(number - 1))
        is_scaled = definition.bscale not in (None, "", 1) or definition.bzero not in (None, "", 0)
        if values.dtype == object and is_scaled:
            raise FitsheapError(
                f"column {definition.name!r}: astropy scales only the first of its arrays; "
                "read the table with fitsheap.read"
            )
        if values.dtype.kind in "SU" and values.itemsize:
            values, is_spaced = _text(values)
            raw = stored[stored.dtype.names[number - 1]]
            if is_spaced or (raw.dtype.kind == "S" and _text(raw)[1]):
                space_padded.append(number)
        columns.append((definition.name, values))
    cards = _cards_of(records.columns) if header is None else _header.records(header)
    return columns, _native.metadata_for(cards, space_padded)
