"""Inputs that a careless reader gets silently wrong."""

import datetime as dt
import gzip
import json
import struct
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

import readers

pytestmark = pytest.mark.usefixtures("here")
TABLE = pa.table({"id": [1, 2, 3]})


def converted(fitsheap, *arguments):
    fitsheap("convert", *arguments, "out.fits")
    return readers.with_astropy(Path("out.fits"), 1)


def with_cards(*cards):
    """A table of [1, 2] and [3, 4], with these cards at the end of its header."""
    first = {
        "XTENSION": "BINTABLE",
        "BITPIX": 8,
        "NAXIS": 2,
        "NAXIS1": 8,
        "NAXIS2": 2,
        "PCOUNT": 16,
        "GCOUNT": 1,
        "TFIELDS": 1,
        "TTYPE1": "V",
        "TFORM1": "PJ(2)",
    }
    header = fits.Header([*first.items(), *cards]).tostring().encode()
    data = struct.pack(">8i", 2, 0, 2, 8, 1, 2, 3, 4).ljust(2880, b"\0")
    Path("in.fits").write_bytes(fits.PrimaryHDU().header.tostring().encode() + header + data)


def test_far_int96_dates(fitsheap):
    dates = [dt.datetime(1604, 10, 9), dt.datetime(9999, 12, 31), dt.datetime(2020, 1, 2)]
    pq.write_table(
        pa.table({"t": dates}), "in", use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert converted(fitsheap, "in")["t"] == [f"{date.isoformat()}.000000000" for date in dates]


def test_a_surrogate_pair(fitsheap):
    Path("in").write_text(json.dumps({"s": "\U0002000b"}))
    assert converted(fitsheap, "--non-ascii", "bytes", "in")["s"] == [[0xF0, 0xA0, 0x80, 0x8B]]


def test_row_groups_outweigh_a_footer_that_says_no_rows(fitsheap):
    pq.write_table(TABLE, "in", write_statistics=False)
    # In Thrift, the row count is followed by the list of one row group.
    Path("in").write_bytes(
        Path("in").read_bytes().replace(b"\x16\x06\x19\x1c", b"\x16\x00\x19\x1c", 1)
    )
    assert pq.read_metadata("in").num_rows == 0
    assert converted(fitsheap, "in")["id"] == [[1], [2], [3]]


def test_a_negative_column_start_gives_the_error_alone(fitsheap):
    pq.write_table(TABLE, "in", use_dictionary=False)
    # In Thrift, the first page's offset is the first field of this type and value.
    head, found, tail = Path("in").read_bytes().partition(b"\x26\x08")
    Path("in").write_bytes(head + found[:1] + b"\x07" + tail)
    assert pq.read_metadata("in").row_group(0).column(0).data_page_offset == -4
    assert b"panicked" not in fitsheap("convert", "in", "out.fits", status=2).stderr


@pytest.mark.parametrize("writer", [pq.ParquetWriter, pa.ipc.new_file])
def test_two_files_joined_by_cat_are_refused(fitsheap, writer):
    with writer("in", TABLE.schema) as out:
        out.write_table(TABLE)
    Path("in").write_bytes(Path("in").read_bytes() * 2)
    assert b"joined" in fitsheap("convert", "in", "out.fits", status=2).stderr


def test_a_big_endian_arrow_stream_is_refused(fitsheap):
    # A flatbuffer: a message, whose header is a schema with endianness 1 and no fields.
    message = struct.pack("<I5H2x iIhBx", 16, 10, 12, 8, 10, 4, 12, 16, 4, 1)
    message += struct.pack("<4H iIh2x I", 8, 12, 8, 4, 8, 8, 1, 0) + bytes(4)
    Path("in").write_bytes(
        struct.pack("<ii", -1, len(message)) + message + struct.pack("<ii", -1, 0)
    )
    assert pa.ipc.open_stream("in").schema.names == []
    assert b"byte order" in fitsheap("convert", "in", "out.fits", status=2).stderr


def test_the_default_json_of_pandas_gets_a_notice(fitsheap):
    Path("in").write_text('{"id": {"0": 1, "1": 2}, "x": {"0": 0.5, "1": 1.5}}')
    assert b'orient="records"' in fitsheap("convert", "in", "out.fits").stderr


def test_a_column_that_is_left_out_cannot_spoil_one_with_a_longer_name(fitsheap):
    Path("in").write_text('{"flux": 1, "flux_err": 0.1}\n{"flux": "high", "flux_err": 0.2}')
    assert converted(fitsheap, "--columns", "flux_err", "in") == {"flux_err": [[0.1], [0.2]]}


@pytest.mark.parametrize("reader", readers.READERS.values())
@pytest.mark.parametrize(
    ("cards", "option"),
    [([("THEAP", 16)] * 2, "--heap-start=block"), ([("TFORM1", "PJ(2)")], "--descriptor=q")],
)
def test_repeated_structural_cards_stay_in_step(fitsheap, cards, option, reader):
    with_cards(*cards)
    fitsheap("repack", "in.fits", "out.fits", option)
    header = fits.getheader("out.fits", 1)
    assert len({card.value for card in header.cards if card.keyword == cards[0][0]}) == 1
    assert reader(Path("out.fits"), 1) == {"V": [[1, 2], [3, 4]]}


def test_copies_of_a_card_that_differ_are_a_breach(fitsheap):
    with_cards(("TFORM1", "PE(2)"))
    assert b"bad-header" in fitsheap("inspect", "in.fits", status=1).stdout


def test_zeros_after_a_gzip_stream(fitsheap):
    with_cards()
    Path("in.gz").write_bytes(gzip.compress(Path("in.fits").read_bytes()) + bytes(512))
    assert fitsheap("repack", "in.gz", "-").stdout == Path("in.fits").read_bytes()


def test_repack_keeps_the_comment_of_datasum(fitsheap):
    comment = "a comment that fills its card, with no room to spare at all, to the end"[:62]
    with_cards(fits.Card.fromstring(f"DATASUM = '0' / {comment}"))
    fitsheap("repack", "in.fits", "out.fits")
    assert comment.encode() in Path("out.fits").read_bytes()


def test_tdim_in_a_compressed_table_is_no_breach(fitsheap):
    with_cards(("ZTABLE", True), ("TDIM1", "(5,5)"))
    assert b"smaller-than-tdim" not in fitsheap("inspect", "in.fits").stdout


def test_a_breach_is_marked_on_the_map_and_worth_a_repack(fitsheap):
    fitsheap("fixtures", ".")
    fitsheap("inspect", "invalid/emax_too_small.fits", "--svg", "map.svg", status=1)
    assert "emax-too-small" in Path("map.svg").read_text()
    assert b"mends emax-too-small" in fitsheap("compare", "invalid/emax_too_small.fits").stdout


@pytest.mark.parametrize("card", ["DATE-OBS=yesterday", "BUNIT=Jy", "MJD-AVG='one'", "TCTYP2=UTC"])
def test_a_card_that_fitsverify_refuses_is_written_with_a_notice(fitsheap, fitsverify, card):
    pq.write_table(pa.table({"x": np.ones(2)}), "in")
    done = fitsheap("import", "in", "-o", "out.fits", "--header", card)
    assert fitsverify("out.fits") and card.partition("=")[0].encode() in done.stderr
