"""Arrays as the flat values of an image."""

from typing import Any

import numpy as np
import pyarrow as pa

from . import _header
from ._arrays import bare
from ._buffers import from_numbers
from ._errors import ChangedWarning, FitsheapError
from ._monitor import warn
from ._schema import unit_text

_STAND_INS = {"b1": np.uint8, "f2": np.float32}


def flattened(image: Any) -> tuple[pa.Array, list[int]]:
    values = bare(image)
    if stand_in := _STAND_INS.get(values.dtype.str[1:]):
        text = f"an image of {values.dtype.name} is written as {np.dtype(stand_in).name}"
        warn(ChangedWarning, text)
        values = values.astype(stand_in)
    if values.dtype.kind not in "iuf" or values.itemsize > 8:
        raise FitsheapError(f"an image holds integers or floats, not {values.dtype}; convert it")
    if np.ma.is_masked(values):
        if values.dtype.kind != "f":
            raise FitsheapError(
                "an image of integers has no mask; fill it, and give the stored value as BLANK"
            )
        values = values.filled(np.nan)
    return from_numbers(np.ma.getdata(values)), list(values.shape)


def with_unit(cards: bytes, image: Any, header: Any) -> bytes:
    """An image's own unit is its BUNIT, unless `header` has one."""
    unit = getattr(image, "unit", None)
    if unit is None or "BUNIT" in _header.Header._of(_header.records(header)):
        return cards
    return cards + _header.records({"BUNIT": unit_text(unit)})
