"""One rule joins parts, by whichever route they come."""

import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import Table

import fitsheap
import fitsheap.dask
from fitsheap import Column

pytestmark = pytest.mark.filterwarnings("ignore")

TYPES = [pa.uint8(), pa.int16(), pa.uint16(), pa.int32(), pa.int64(), pa.float32(), pa.float64()]


def random_parts(seed):
    """Parts that differ in types, nulls, widths, units, order and case, and the joint values."""
    rng, parts = np.random.default_rng(seed), []
    expected = {"n": [], "v": [], "name": [], "speed": []}
    for index in range(rng.integers(2, 5)):
        rows, (own, item) = int(rng.integers(1, 4)), rng.choice(TYPES, 2)
        step = 0.5 if pa.types.is_floating(own) else 1
        values = {
            "n": [
                None if rng.random() < 0.2 else step * int(n) for n in rng.integers(0, 256, rows)
            ],
            "v": [rng.integers(0, 256, rng.integers(0, 4)).tolist() for _ in range(rows)],
            "name": ["x" * rng.integers(1, 9) for _ in range(rows)],
            "speed": rng.random(rows).tolist(),
        }
        unit = rng.choice(["km/s", "km s-1", ""] if index else ["km/s"])
        fields = [
            pa.field("n", own),
            pa.field("v", pa.list_(item)),
            pa.field("name", pa.string()),
            pa.field("speed", pa.float64(), metadata={"unit": unit} if unit else None),
        ]
        part = pa.table(values, pa.schema(fields))
        if index:
            part = part.select(rng.permutation(4).tolist())
            names = [name.upper() if rng.random() < 0.3 else name for name in part.column_names]
            part = part.rename_columns(names)
        parts.append(part)
        for name, cells in values.items():
            expected[name] += cells
    return parts, expected


def by_writer(parts):
    with fitsheap.Writer("t.fits") as writer:
        for part in parts:
            writer.write(part)


def by_import(parts):
    names = [f"{index}.parquet" for index in range(len(parts))]
    for part, name in zip(parts, names, strict=True):
        pq.write_table(part, name)
    subprocess.run([sys.executable, "-m", "fitsheap", "import", *names, "-o", "t.fits"], check=True)


def by_dask(parts):
    fitsheap.dask.write("t.fits", [dask.delayed(part, traverse=False) for part in parts])


def by_concat(parts):
    for index, part in enumerate(parts):
        fitsheap.write(f"{index}.fits", part)
    fitsheap.concat([f"{index}.fits" for index in range(len(parts))], "t.fits")


def by_append_rows(parts):
    fitsheap.write("t.fits", parts[0])
    for part in parts[1:]:
        fitsheap.append_rows("t.fits", part)


ROUTES = [by_writer, by_import, by_dask, by_concat, by_append_rows]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(30))
def test_every_route_gives_astropy_the_same_values(seed, route):
    parts, expected = random_parts(seed)
    route(parts)
    found = Table.read("t.fits", character_as_bytes=False)
    assert found.colnames == list(expected) and found["speed"].unit == "km/s"
    assert [cell.tolist() for cell in found["v"]] == expected.pop("v")
    assert {name: found[name].tolist() for name in expected} == expected
    assert fitsheap.inspect("t.fits").tables[0].astropy_safe


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "parts",
    [
        [pa.table({"x": [2**53 + 1]}), pa.table({"x": [0.5]})],
        [pa.table({"x": [1]}), pa.table({"x": ["text"]})],
        [pa.table([[1.5]], pa.schema([pa.field("x", "f8", metadata={"unit": u})])) for u in "ms"],
    ],
)
def test_no_route_changes_a_value_to_join(route, parts):
    with pytest.raises((fitsheap.FitsheapError, subprocess.CalledProcessError)):
        route(parts)


@pytest.mark.parametrize(
    ("column", "old", "new"),
    [
        (Column("x", "E"), 0.5, 3),
        (Column("x", "I", zero=32768), 1, 65_535),
        (Column("x", "2J"), [1, 2], [3, 4]),
        (Column("x", "3X"), [True, False, True], [False, True, True]),
        (Column("x", "I", scale=0.25, zero=10), 10.25, -2.75),
    ],
)
def test_new_rows_go_into_the_files_own_column(column, old, new):
    fitsheap.write("t.fits", {"x": [old]}, schema=[column])
    assert fitsheap.append_rows("t.fits", {"x": [new]}).notices == []
    data, header = fits.getdata("t.fits", header=True)
    assert (data["x"].tolist(), header["TFORM1"]) == ([old, new], column.format)


def test_widening_is_announced_or_refused_and_leaves_no_false_card():
    column = Column("x", "I", display="I5", cards={"TDMAX": 1})
    fitsheap.write("t.fits", {"x": [1]}, schema=[column])
    before = Path("t.fits").read_bytes()
    with pytest.raises(fitsheap.FitsheapError, match='"x"'):
        fitsheap.append_rows("t.fits", {"x": [2.5]}, widen=False)
    assert Path("t.fits").read_bytes() == before
    assert fitsheap.append_rows("t.fits", {"x": [2.5]}).notices
    data, header = fits.getdata("t.fits", header=True)
    assert data["x"].tolist() == [1, 2.5] and "TDISP1" not in header
    assert header.get("TDMAX1", 2.5) == 2.5


def test_one_long_string_does_not_pad_every_row():
    by_append_rows([{"s": ["a"] * 20_000}, {"s": ["b" * 4000]}])
    assert Path("t.fits").stat().st_size < 1_000_000
    assert fitsheap.read("t.fits")["s"].to_pylist() == ["a"] * 20_000 + ["b" * 4000]


def test_dictionaries_may_outgrow_their_keys():
    kind = pa.dictionary(pa.int8(), pa.string())
    words = [[f"{part}-{index}" for index in range(100)] for part in range(3)]
    by_concat([pa.table({"word": pa.array(part, kind)}) for part in words])
    assert fitsheap.read("t.fits")["word"].to_pylist() == np.ravel(words).tolist()


def test_a_writer_copies_a_file_when_it_is_given():
    with fitsheap.Writer("t.fits") as writer:
        for value in range(3):
            pq.write_table(pa.table({"n": [value]}), "scratch.parquet")
            writer.write("scratch.parquet")
    assert fits.getdata("t.fits")["n"].tolist() == [0, 1, 2]


def test_a_close_that_failed_is_tried_again():
    writer = fitsheap.Writer("t.fits")
    writer.write({"n": [1]})
    Path("t.fits").write_bytes(b"in the way")
    with pytest.raises(FileExistsError):
        writer.close()
    Path("t.fits").unlink()
    assert writer.close().rows == 1 and fits.getdata("t.fits")["n"].tolist() == [1]


def test_concat_onto_one_of_its_parts_loses_no_row():
    Path("parts").mkdir()
    for value in range(2):
        fitsheap.write(f"parts/{value}.fits", {"n": [value]})
    with pytest.raises(fitsheap.FitsheapError, match="0.fits"):
        fitsheap.concat("parts", "parts/0.fits", overwrite=True)
    assert fits.getdata("parts/0.fits")["n"].tolist() == [0]


def test_text_is_whole_where_tdim_is_smaller_than_its_field():
    hdu = fits.BinTableHDU.from_columns([fits.Column("s", "6A", array=["abcdef"])])
    hdu.header["TDIM1"] = "(2)"
    Path("t.fits").write_bytes(
        (fits.PrimaryHDU().header.tostring() + hdu.header.tostring()).encode()
        + b"abcdef".ljust(2880, b"\0")
    )
    fitsheap.append_rows("t.fits", {"s": ["gh"]})
    fitsheap.concat(["t.fits", "t.fits"], "twice.fits")
    assert fitsheap.read("twice.fits")["s"].to_pylist() == ["abcdef", "gh"] * 2
