"""Whether two tables are the same to astropy and fitsio."""

import re
import warnings

import fitsio
import numpy as np
from astropy.io import fits

COMPUTED = ("PCOUNT", "THEAP", "CHECKSUM", "DATASUM")


def cards(path, hdu):
    """Each card's keyword, value and comment, less what the layout decides."""
    with (
        warnings.catch_warnings(action="ignore"),
        fits.open(path, disable_image_compression=True) as file,
    ):
        found = []
        for card in file[hdu].header.cards:
            card.verify("silentfix")
            value = None if card.keyword in COMPUTED else card.rawvalue
            comment = None if card.keyword in ("CHECKSUM", "DATASUM") else card.comment
            if card.keyword.startswith("TFORM"):
                value = re.sub(r"\(\d*\)", "", value)
            if card.keyword != "THEAP" and (card.keyword or card.value):
                found.append((card.rawkeyword, type(value), value, comment))
        return found


def plain(values):
    values = np.asarray(values)
    if values.dtype == object:
        return [cell if isinstance(cell, str) else plain(cell) for cell in values]
    if values.dtype.kind in "SU":
        if values.shape == (1,) and not values[0].strip():
            # One blank in the heap is how CFITSIO writes an empty string.
            values = values[:0]
        texts = [text if isinstance(text, str) else text.decode("latin-1") for text in values.flat]
        return values.shape, [text.partition("\0")[0].rstrip() for text in texts]
    if values.dtype.kind in "fc":
        values = np.where(np.isnan(values), np.nan, values)
    return values.shape, values.dtype.name, values.astype(values.dtype.name).tobytes()


def by_astropy(path, hdu):
    with fits.open(path, disable_image_compression=True, memmap=False) as file:
        data = file[hdu].data
        return {name: plain(data.field(index)) for index, name in enumerate(data.names)}


def by_fitsio(path, hdu):
    data = fitsio.read(str(path), ext=hdu, vstorage="object")
    # Beside a variable column, its bits come with stray bytes.
    names = [
        name for name in data.dtype.names if not (data.dtype.hasobject and data[name].dtype == "i1")
    ]
    return {name: plain(data[name]) for name in names}


def readings(path, hdu):
    """What each reader that can read the table makes of it."""
    found = {}
    for reader in (by_astropy, by_fitsio):
        with warnings.catch_warnings(action="ignore"):
            try:
                found[reader] = reader(path, hdu)
            except (OSError, ValueError, TypeError, IndexError, AttributeError, fits.VerifyError):
                continue
    return found


def assert_whole(original, hdu, copy):
    assert cards(copy, 1) == cards(original, hdu)
    expected, found = readings(original, hdu), readings(copy, 1)
    for reader, columns in expected.items():
        assert list(found[reader]) == list(columns)
        assert not [name for name in columns if found[reader][name] != columns[name]], reader
