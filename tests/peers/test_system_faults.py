"""The command under links, pipes, locks, failing system calls and memory caps."""

import fcntl
import gzip
import json
import os
import pty
import subprocess
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

from conftest import COMMAND, write_arrow


@pytest.fixture(autouse=True)
def source(here):
    pq.write_table(pa.table({"x": np.arange(200_000)}), "a.parquet")


def rows_in(path):
    return len(fits.getdata(path))


def failing(call, how):
    return ["strace", "-f", "-o", "/dev/null", "-e", f"trace={call}", "-e", f"inject={call}:{how}"]


def capped(megabytes):
    return ["prlimit", f"--data={megabytes << 20}"]


@pytest.mark.parametrize("old", [b"PAR1 old PAR1", b"ARROW1\0\0old", b'{"id": 1}\n'])
def test_force_never_replaces_a_file_of_an_input_format(fitsheap, old):
    Path("b").write_bytes(old)
    fitsheap("convert", "--force", "a.parquet", "b", status=2)
    assert Path("b").read_bytes() == old


def test_a_dangling_link_is_followed(fitsheap):
    os.symlink("real.fits", "link.fits")
    fitsheap("convert", "--force", "a.parquet", "link.fits")
    assert os.path.islink("link.fits") and rows_in("real.fits") == 200_000


def test_a_link_to_a_descriptor_is_written_through(fitsheap):
    with open("held.fits", "w+b") as held:
        os.symlink(f"/dev/fd/{held.fileno()}", "link.fits")
        fitsheap("convert", "--force", "a.parquet", "link.fits", pass_fds=[held.fileno()])
        assert held.read(6) == b"SIMPLE" and os.path.islink("link.fits")


def test_replacing_keeps_the_acl(fitsheap):
    Path("out.fits").touch()
    subprocess.run(["setfacl", "-m", "u:4321:rw,g::-", "out.fits"], check=True)
    before = subprocess.check_output(["getfacl", "out.fits"])
    fitsheap("convert", "--force", "a.parquet", "out.fits")
    assert subprocess.check_output(["getfacl", "out.fits"]) == before


def test_a_fifo_whose_reader_leaves_is_an_error(fitsheap):
    os.mkfifo("pipe")
    with subprocess.Popen(["head", "-c6", "pipe"], stdout=subprocess.DEVNULL):
        fitsheap("convert", "a.parquet", "pipe", status=2)


def test_the_output_is_copied_if_it_cannot_be_linked(fitsheap):
    fitsheap("convert", "a.parquet", "out.fits", under=failing("linkat", "error=EPERM"))
    assert rows_in("out.fits") == 200_000 and sorted(os.listdir()) == ["a.parquet", "out.fits"]


def test_a_late_failure_to_sync_says_that_the_file_is_there(fitsheap):
    under = failing("fsync", "error=EIO:when=2")
    assert (
        b"has replaced"
        in fitsheap("convert", "--sync", "a.parquet", "out.fits", under=under, status=2).stderr
    )
    assert rows_in("out.fits") == 200_000


def test_a_failure_at_close_keeps_the_old_file(fitsheap):
    arguments = ["convert", "--force", "a.parquet", "out.fits"]
    Path("out.fits").touch()
    calls = fitsheap(*arguments, under=["strace", "-e", "trace=close,linkat"]).stderr
    first_after_link = calls.partition(b"linkat")[0].count(b"close(") + 1
    old = Path("out.fits").stat().st_ino
    fitsheap(*arguments, under=failing("close", f"error=EIO:when={first_after_link}"), status=2)
    assert Path("out.fits").stat().st_ino == old


def test_appending_gives_up_on_a_lock(fitsheap):
    fitsheap("import", "a.parquet", "-o", "out.fits")
    with open("out.fits", "rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert (
            b"locked"
            in fitsheap("import", "a.parquet", "-o", "out.fits", "--append", status=2).stderr
        )


def test_a_terminal_and_no_threads():
    ours, theirs = pty.openpty()
    command = [
        *failing("clone,clone3", "error=EAGAIN"),
        COMMAND,
        "convert",
        "a.parquet",
        "out.fits",
    ]
    threading.Thread(target=os.read, args=(ours, 9999), daemon=True).start()
    subprocess.run(
        command, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True, timeout=60
    )
    assert rows_in("out.fits") == 200_000


def test_a_null_column_of_a_trillion_rows_is_refused(fitsheap):
    write_arrow("nulls.arrows", pa.table({"n": pa.nulls(123_456_789)}))
    stream = Path("nulls.arrows").read_bytes()
    true, claimed = (rows.to_bytes(8, "little") for rows in (123_456_789, 2**40))
    Path("nulls.arrows").write_bytes(stream.replace(true, claimed))
    errors = fitsheap("convert", "nulls.arrows", "out.fits", under=capped(256), status=2).stderr
    assert b"free" in errors and b"panic" not in errors


def test_one_long_json_line_takes_little_memory(fitsheap):
    Path("long.jsonl").write_text('{"v": [' + "1," * 20_000_000 + "1]}")
    fitsheap("convert", "long.jsonl", "out.fits", under=capped(620))
    assert fits.getval("out.fits", "PCOUNT", 1) == 8 * 20_000_001


@pytest.mark.parametrize("encoding", ["dictionary", "runs"])
def test_encoded_columns_expand_a_slice_at_a_time(fitsheap, encoding):
    text = ["x" * 10_000]
    keys = pa.DictionaryArray.from_arrays(np.zeros(100_000, "i4"), text)
    runs = pa.RunEndEncodedArray.from_arrays([100_000], text)
    write_arrow("in.arrows", pa.table({"s": keys if encoding == "dictionary" else runs}))
    fitsheap("convert", "in.arrows", "out.fits", "--layout", "dedup", under=capped(256))
    assert fits.getval("out.fits", "PCOUNT", 1) == 10_000


def test_a_row_past_the_limit_is_refused(fitsheap):
    keys = pa.DictionaryArray.from_arrays(np.zeros(300_000, "i4"), ["x" * 10_000])
    write_arrow("in.arrows", pa.table({"s": pa.ListArray.from_arrays([0, len(keys)], keys)}))
    assert (
        b"one row expands"
        in fitsheap("import", "in.arrows", "-o", "out.fits", under=capped(256), status=2).stderr
    )


def test_too_many_json_keys_are_refused(fitsheap):
    Path("keys.jsonl").write_text("".join(f'{{"k{n}": 1}}\n' for n in range(100_001)))
    assert (
        b"different keys"
        in fitsheap("import", "keys.jsonl", "-o", "out.fits", under=capped(256), status=2).stderr
    )


def test_a_gzipped_input_is_judged_by_its_first_bytes(fitsheap):
    Path("zeros.gz").write_bytes(gzip.compress(bytes(20 << 20)))
    errors = fitsheap("inspect", "zeros.gz", under=["prlimit", "--fsize=1000000"], status=2).stderr
    assert b"not a FITS file" in errors


def test_a_sink_needs_room_for_one_table_only(fitsheap):
    # 16 tables, whose aliases each expand to an eighth of the free space.
    volume = os.statvfs(".")
    rows = volume.f_bavail * volume.f_frsize // 8 >> 20
    cards = {
        "XTENSION": "BINTABLE",
        "BITPIX": 8,
        "NAXIS": 2,
        "NAXIS1": 16,
        "NAXIS2": rows,
        "PCOUNT": 1 << 20,
        "GCOUNT": 1,
        "TFIELDS": 1,
        "TFORM1": "QB",
    }
    data = np.tile([1 << 20, 0], rows).astype(">i8").tobytes() + bytes(1 << 20)
    table = fits.Header(cards).tostring().encode() + data + bytes(-len(data) % 2880)
    Path("in.fits").write_bytes(fits.PrimaryHDU().header.tostring().encode() + table * 16)
    cap = ["prlimit", "--fsize=1000000"]
    assert b"free" in fitsheap("repack", "in.fits", "out.fits", under=cap, status=2).stderr
    # It starts, and so meets the cap on a file's size.
    fitsheap(
        "repack",
        "in.fits",
        "-",
        under=cap,
        env={"TMPDIR": ".", "PATH": os.environ["PATH"]},
        status=-25,
    )


def test_the_size_of_a_gzipped_output_is_the_files(fitsheap):
    fitsheap("convert", "a.parquet", "in.fits")
    done = fitsheap("repack", "in.fits", "out.fits.gz")
    assert str(os.path.getsize("out.fits.gz")).encode() in done.stdout + done.stderr


def test_many_files_are_each_named(fitsheap):
    fitsheap("fixtures", ".")
    names = ["valid/holes.fits", "invalid/emax_too_small.fits"]
    assert [
        one["file"] for one in json.loads(fitsheap("inspect", *names, "--json", status=1).stdout)
    ] == names
    assert all(name.encode() in fitsheap("compare", *names).stdout for name in names)
