"""Files that pyarrow writes, converted, and read back with astropy or STILTS."""

import datetime as dt

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

import readers

MOMENT = dt.datetime(1969, 7, 20, 20, 17, 40, 123456)
INTEGERS = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
WORDS, BYTES = ["M31", None, "a string that is not inlined"], [b"\x00\xff", None, b"abc"]


def cases():
    """Each column's name, its Arrow array, and the cells that FITS should hold."""
    for name in INTEGERS:
        least, most = int(np.iinfo(name).min), int(np.iinfo(name).max)
        yield name, pa.array([least, 7, most], name), [[least], [7], [most]]
        # Both extremes are real here, so the null needs another value.
        yield f"{name}_null", pa.array([least, None, most], name), [[least], [None], [most]]
    for name in ["float16", "float32", "float64"]:
        values = pa.array(np.array([1.5, 0, -0.25], name), mask=np.array([False, True, False]))
        yield name, values, [[1.5], [None], [-0.25]]
    yield "boolean", pa.array([True, False, True]), [[True], [False], [True]]
    for kind in [pa.string(), pa.large_string(), pa.string_view()]:
        yield str(kind), pa.array(WORDS, kind), [word or "" for word in WORDS]
    for kind in [pa.binary(), pa.large_binary(), pa.binary_view()]:
        yield str(kind), pa.array(BYTES, kind), [[0, 255], [], [97, 98, 99]]
    yield (
        "fixed_binary",
        pa.array([b"ab", b"\xff\x00", b"cd"], pa.binary(2)),
        [[97, 98], [255, 0], [99, 100]],
    )
    ragged = [[1.5, None], None, [3.0]]
    yield "list", pa.array(ragged, pa.list_(pa.float32())), [[1.5, None], [], [3.0]]
    yield (
        "large_list",
        pa.array([[1, None], [], [3]], pa.large_list(pa.int32())),
        [[1, None], [], [3]],
    )
    yield "flags", pa.array([[True], [], [False, True]]), [[True], [], [False, True]]
    yield (
        "fixed",
        pa.array([[1, 2], [3, None], [5, 6]], pa.list_(pa.int16(), 2)),
        [[1, 2], [3, None], [5, 6]],
    )
    images = np.arange(18.0).reshape(3, 2, 3)
    yield (
        "image",
        pa.array(images.tolist(), pa.list_(pa.list_(pa.float64(), 3), 2)),
        images.reshape(3, 6).tolist(),
    )
    yield "dictionary", pa.array(["g", None, "g"]).dictionary_encode(), ["g", "", "g"]
    for unit, zone, text in [
        ("ms", None, ".123"),
        ("us", "Europe/Paris", ".123456Z"),
        ("ns", None, ".123456000"),
    ]:
        text = "1969-07-20T20:17:40" + text
        yield (
            f"time_{unit}",
            pa.array([MOMENT, None, MOMENT], pa.timestamp(unit, zone)),
            [text, "", text],
        )
    for kind in [pa.date32(), pa.date64()]:
        dates = pa.array([MOMENT.date(), None, dt.date(2024, 2, 29)], kind)
        yield f"date{kind.bit_width}", dates, ["1969-07-20", "", "2024-02-29"]
    yield "clock", pa.array([MOMENT.time()] * 3, pa.time64("us")), ["20:17:40.123456"] * 3
    yield "duration", pa.array([1, 2, 3], pa.duration("ms")), [[1], [2], [3]]


def save(table, form, path):
    if form in ("file", "stream"):
        start = pa.ipc.new_file if form == "file" else pa.ipc.new_stream
        options = pa.ipc.IpcWriteOptions(compression="lz4" if form == "file" else "zstd")
        with start(path, table.schema, options=options) as writer:
            writer.write_table(table, max_chunksize=2)
    else:
        pq.write_table(table, path, compression=form, row_group_size=2)
    return path


@pytest.mark.parametrize(
    "form", ["file", "stream", "none", "snappy", "gzip", "brotli", "lz4", "zstd"]
)
def test_every_type_reads_back(form, fitsheap, fitsverify, tmp_path):
    arrays = {name: array for name, array, _ in cases()}
    expected = {name: cells for name, _, cells in cases()}
    arrays["pos"] = pa.array([{"ra": 1.5, "id": {"run": 4}}, None, {"ra": 2.5, "id": None}])
    expected |= {"pos_ra": [[1.5], [None], [2.5]], "pos_id_run": [[4], [None], [None]]}
    arrays["hits"] = pa.array([[{"t": 1, "e": 0.5}], None, [{"t": 2, "e": 1.5}, None]])
    expected |= {"hits_t": [[1], [], [2, None]], "hits_e": [[0.5], [], [1.5, None]]}
    out = tmp_path / "out.fits"
    fitsheap("convert", "-", out, input=save(pa.table(arrays), form, tmp_path / "in").read_bytes())

    found = readers.with_astropy(out, 1)
    assert found.keys() == expected.keys()
    assert [name for name in expected if not readers.same(found[name], expected[name])] == []
    with fits.open(out) as file:
        columns = file[1].columns
        assert (columns["int32"].null, columns["int32_null"].null) == (None, -(2**31) + 1)
        assert (file[1].data["image"].shape, columns["duration"].unit) == ((3, 2, 3), "ms")
    assert fitsverify(out) == 0


def test_a_stream_needs_no_end_marker_but_must_not_be_cut_or_joined(fitsheap, tmp_path):
    stream = save(pa.table({"none": pa.nulls(3)}), "stream", tmp_path / "in").read_bytes()
    assert b"rows: 3" in fitsheap("convert", "-", "-", input=stream[:-8]).stderr
    assert b"cut off" in fitsheap("convert", "-", "-", input=stream[:-20], status=2).stderr
    assert b"more bytes" in fitsheap("convert", "-", "-", input=stream * 2, status=2).stderr


def test_what_astropy_cannot_read_reads_back_in_stilts(fitsheap, tmp_path):
    arrays = {
        "flag": pa.array([True, None]),
        "counts": pa.array([[65535, None], [0]], pa.list_(pa.uint16())),
    }
    fitsheap("convert", save(pa.table(arrays), "snappy", tmp_path / "in"), tmp_path / "out.fits")
    found = readers.with_stilts(tmp_path / "out.fits", 1)
    assert found == {"flag": [[True], [None]], "counts": [[65535, None], [0]]}


def test_1500_columns_read_back_in_stilts(fitsheap, tmp_path):
    cells = {f"c{n}": [[n, n + 1], []] if n % 7 == 0 else [[n], [None]] for n in range(1500)}
    arrays = {
        name: rows if rows[1] == [] else [row[0] for row in rows] for name, rows in cells.items()
    }
    fitsheap(
        "convert",
        save(pa.table(arrays), "zstd", tmp_path / "in"),
        tmp_path / "out.fits",
        "--layout",
        "compact",
    )
    assert readers.with_stilts(tmp_path / "out.fits", 1) == cells


def test_metadata_columns_and_extname(fitsheap, tmp_path):
    description = "The flux density; it's measured in an aperture. " * 4 + "End &"
    flux = pa.field("flux", pa.float32(), metadata={"unit": "mJy", "description": description})
    schema = pa.schema([("nested", pa.list_(pa.list_(pa.int8()))), flux, ("id", pa.int16())])
    source = save(pa.table([[[[1]]], [2.5], [3]], schema=schema), "snappy", tmp_path / "in")
    out = tmp_path / "out.fits"
    assert b'column "nested"' in fitsheap("convert", source, out, status=2).stderr
    assert not out.exists()
    fitsheap("convert", source, out, "--columns", "id,flux", "--extname", "SOURCES")
    assert list(readers.with_astropy(out, 1).items()) == [("id", [[3]]), ("flux", [[2.5]])]
    header = fits.getheader(out, "SOURCES")
    assert (header["TUNIT2"], header["TCOMM2"]) == ("mJy", description)


def test_a_byte_column_with_every_value_and_a_null_is_widened(fitsheap, tmp_path):
    values = [*range(256), None]
    source = save(pa.table({"grey": pa.array(values, pa.uint8())}), "stream", tmp_path / "in")
    assert b"widened to int16" in fitsheap("convert", source, tmp_path / "out.fits").stderr
    assert readers.with_astropy(tmp_path / "out.fits", 1) == {"grey": [[value] for value in values]}
