"""Overlap beside a plain greedy method. FITSHEAP_ALERTS names a folder of Parquet files."""

import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from astropy.io import fits

import fitsheap

FILES = sorted(Path(os.environ["FITSHEAP_ALERTS"]).resolve().glob("*.parquet"))


def greedy_bytes(arrays, size):
    """Drops the arrays that lie inside others, and chains the rest by their longest overlaps."""
    arrays = sorted(set(arrays), key=lambda array: (-len(array), array))
    outer, inside = [], set()
    for array in arrays:
        if array not in inside:
            outer.append(array)
            bounds = range(0, len(array) + 1, size)
            inside.update(array[start:end] for start in bounds for end in bounds if start <= end)
    total = sum(map(len, outer))
    other_end = list(range(len(outer)))
    heads, tails = set(other_end), set(other_end)
    for length in range(max(map(len, outer), default=0) - size, 0, -size):
        starting = {}
        for head in sorted(heads):
            starting.setdefault(outer[head][:length], []).append(head)
        for tail in sorted(tails):
            found = starting.get(outer[tail][-length:], []) if len(outer[tail]) > length else []
            head = next((own for own in found if own in heads and own != other_end[tail]), None)
            if head is not None:
                first, last = other_end[tail], other_end[head]
                other_end[first], other_end[last] = last, first
                heads.remove(head)
                tails.remove(tail)
                total -= length
    return total


def arrays_of(path):
    data = fits.getdata(path, memmap=False)
    names = [column.name for column in data.columns if column.format.startswith("P")]
    return [([cell.tobytes() for cell in data[name]], data[name][0].itemsize) for name in names]


def test_there_are_alerts():
    assert FILES


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_overlap_is_as_small_as_the_greedy_method(path):
    cutouts = [name for name in pq.read_schema(path).names if name.startswith("cutout")]
    packed = fitsheap.write("packed.fits", path, exclude=cutouts).heap_bytes
    overlap = fitsheap.write("overlap.fits", path, exclude=cutouts, layout="overlap").heap_bytes
    columns = arrays_of("packed.fits")
    greedy = sum(greedy_bytes(*column) for column in columns)
    print(f"of packed: greedy {greedy / packed:.3f}, overlap {overlap / packed:.3f}")
    assert arrays_of("overlap.fits") == columns and overlap <= 1.05 * greedy
