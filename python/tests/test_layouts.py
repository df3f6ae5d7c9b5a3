"""Which heaps astropy can write back, and what overlapping saves."""

import warnings
from pathlib import Path

import dask
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

import fitsheap
import fitsheap.dask
from fitsheap import Column

LAYOUTS = [
    {},
    {"order": "row"},
    {"layout": "aligned", "order": "column"},
    {"layout": "dedup"},
    {"layout": "compact"},
    {"layout": "overlap"},
    {"heap_start": "block"},
]


def random_table(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["u1", "i2", "f8"], rng.integers(1, 4))
    return pa.table(
        {"id": np.arange(6, dtype="i2")}
        | {
            f"v{index}": [rng.integers(1, 4, rng.integers(0, 4)).astype(kind) for _ in range(6)]
            for index, kind in enumerate(kinds)
        }
    )


def cells(path):
    data = fits.getdata(path, memmap=False)
    return [[cell.tolist() for cell in data[name]] for name in data.names[1:]]


def survives_astropy(path):
    with fits.open(path, memmap=False) as file:
        file[1].data["id"][0] = 9
        file.writeto("rewritten.fits", overwrite=True)
    try:
        return cells("rewritten.fits") == cells(path)
    except (ValueError, IndexError):
        return False


def by_writer(table, **options):
    with fitsheap.Writer("t.fits", **options) as writer:
        writer.write(table[:2])
        writer.write(table[2:])


def by_schema(table, **options):
    fitsheap.write("template.fits", table)
    by_writer(table, schema=fitsheap.read_schema("template.fits"), **options)


def by_append_rows(table, **options):
    fitsheap.write("t.fits", table[:2])
    fitsheap.append_rows("t.fits", table[2:], **options)


def by_dask(table, **options):
    parts = [dask.delayed(part, traverse=False) for part in (table[:2], table[2:])]
    fitsheap.dask.write("t.fits", parts, **options)


def by_write(table, **options):
    fitsheap.write("t.fits", table, **options)


@pytest.mark.parametrize("route", [by_write, by_writer, by_schema, by_append_rows, by_dask])
@pytest.mark.parametrize("options", LAYOUTS, ids=str)
def test_a_heap_that_astropy_damages_has_a_notice(route, options):
    for seed in range(8):
        table = random_table(seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            route(table, **options)
        notices = [str(item.message) for item in caught if "writeto" in str(item.message)]
        assert cells("t.fits") == [column.to_pylist() for column in table.columns[1:]]
        assert fitsheap.inspect("t.fits").tables[0].astropy_safe == (not notices)
        assert survives_astropy("t.fits") or 'order="column"' in notices[0]
        assert options or not notices
        for path in Path().iterdir():
            path.unlink()


def test_known_sizes_need_no_temporary_file():
    rng = np.random.default_rng(1)
    offsets = np.arange(0, 1_000_001, 50, dtype="i4")
    lists = pa.ListArray.from_arrays(offsets, rng.random(1_000_000))
    nested = pa.ListArray.from_arrays(np.arange(0, 20_001, dtype="i4"), lists)
    table = pa.table({"id": np.arange(20_000), "a": lists, "b": lists, "c": lists})
    fitsheap.write("t.fits", table, spill_dir="absent")
    fitsheap.concat(["t.fits", "t.fits"], "twice.fits", spill_dir="absent")
    assert np.array_equal(np.concatenate(fits.getdata("twice.fits")["c"][20_000:]), lists.values)
    ragged = pa.concat_arrays([nested, pa.array([[[1.0], []]], nested.type)])
    pq.write_table(pa.table({"a": ragged, "b": ragged}), "surveyed.parquet")
    fitsheap.write("u.fits", "surveyed.parquet", spill_dir="absent")
    assert np.array_equal(np.concatenate(fits.getdata("u.fits")["b"][:-1]), lists.values)


@pytest.mark.filterwarnings("ignore::fitsheap.ReaderWarning")
def test_compare_recommends_overlap_for_histories():
    times = np.random.default_rng(2).random(400)
    table = {"mjd": [times[max(0, end - 30) : end] for end in range(1, 401)]}
    fitsheap.write("t.fits", table, schema=[Column("mjd", "PD")])
    comparison = fitsheap.compare("t.fits")
    assert comparison.recommended_layout == "overlap" and "astropy" in comparison.recommendation
    done = fitsheap.repack("t.fits", "small.fits", layout="overlap")
    assert done.tables[0].report.heap_bytes == comparison.layouts[-1].heap_bytes == 400 * 8


@pytest.mark.parametrize(
    ("column", "cells"),
    [(Column("v", "PA"), ["abc", "de"]), (Column("v", "PI", zero=32768), [[1], [2, 3]])],
)
def test_some_columns_are_unsafe_in_any_layout(column, cells):
    with pytest.warns(fitsheap.ReaderWarning, match="astropy"):
        fitsheap.write("t.fits", {"id": [1, 2], "v": cells}, schema=[Column("id", "I"), column])
    survives_astropy("t.fits")
    assert fitsheap.read("rewritten.fits")["v"].to_pylist() != cells
    assert not fitsheap.inspect("t.fits").tables[0].astropy_safe
