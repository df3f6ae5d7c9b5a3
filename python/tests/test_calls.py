"""Options, errors, signals, threads and the tools."""

import concurrent.futures
import gzip
import io
import os
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from astropy.io import fits
from processes import python

import fitsheap

TABLE = {"id": [1, 2, 3], "flux": [[1.5, 2.5], [1.5, 2.5], [4.0]]}


def test_keywords_reach_the_file():
    header = {
        "OBJECT": "M31",
        "EXPTIME": (np.float32(30.1), "seconds"),
        "HISTORY": ["a", "b"],
        "long key": 1,
    }
    fitsheap.write(
        "t.fits",
        TABLE,
        layout="compact",
        extname="LC",
        units={"flux": "Jy"},
        header=header,
        primary_header={"TELESCOP": "VLT"},
        checksum=True,
        types={"id": "I"},
        descriptor="q",
    )
    fitsheap.write("t.fits", TABLE, append=True, exclude="flux", extname="IDS")
    with fits.open("t.fits") as file:
        found = file["LC"].header
        assert (found["TUNIT2"], found["TFORM1"], found["TFORM2"], found["PCOUNT"]) == (
            "Jy",
            "I",
            "QD(2)",
            26,
        )
        assert (found["EXPTIME"], found.comments["EXPTIME"], found["long key"]) == (
            30.1,
            "seconds",
            1,
        )
        assert list(found["HISTORY"]) == ["a", "b"] and file["LC"].verify_checksum() == 1
        assert file[0].header["TELESCOP"] == "VLT" and file["IDS"].columns.names == ["id"]


def test_an_astropy_header_loses_its_structural_cards():
    old = fits.BinTableHDU.from_columns(
        [fits.Column("x", "E", unit="m", array=[1.0])], name="OLD"
    ).header
    old["OBJECT"] = ("M31", "target")
    primary = fits.PrimaryHDU(np.zeros((2, 2))).header
    primary["ORIGIN"] = "ESO"
    fitsheap.write("t.fits", TABLE, header=old, primary_header=primary, extname="NEW")
    found = fits.getheader("t.fits", 1)
    assert (found["TTYPE1"], found["NAXIS2"], found["OBJECT"], found["EXTNAME"]) == (
        "id",
        3,
        "M31",
        "NEW",
    )
    assert "TUNIT1" not in found and fits.getval("t.fits", "ORIGIN") == "ESO"
    with pytest.raises(fitsheap.FitsheapError, match="NAXIS2"):
        fitsheap.write("u.fits", TABLE, header={"NAXIS2": 7})


def test_file_objects_and_gzip(folder):
    fitsheap.write(folder / "t.fits", TABLE)
    fitsheap.write(memory := io.BytesIO(), TABLE)
    fitsheap.write("t.fits.gz", TABLE)
    assert (
        memory.getvalue()
        == Path("t.fits").read_bytes()
        == gzip.decompress(Path("t.fits.gz").read_bytes())
    )
    assert fitsheap.read(io.BytesIO(memory.getvalue())).to_pydict() == TABLE


def test_reading_a_part():
    fitsheap.write("t.fits", TABLE, extname="LC")
    assert fitsheap.read("t.fits", "lc", columns=["flux"], rows=slice(-1, None)).to_pydict() == {
        "flux": [[4.0]]
    }
    assert fitsheap.read("t.fits", rows=slice(5, 2)).num_rows == 0
    assert fitsheap.read_batches("t.fits", 1).read_all().to_pydict() == TABLE
    assert fitsheap.read_header("t.fits", 0)["SIMPLE"] is True
    for bad in (
        {"hdu": "OTHER"},
        {"hdu": -1},
        {"hdu": 0},
        {"columns": ["none"]},
        {"rows": slice(0, 3, 2)},
    ):
        with pytest.raises(fitsheap.FitsheapError):
            fitsheap.read("t.fits", **bad)


def test_kinds_of_error():
    fitsheap.write("t.fits", TABLE)
    with pytest.raises(FileExistsError, match="overwrite"):
        fitsheap.write("t.fits", TABLE)
    with pytest.raises(FileNotFoundError):
        fitsheap.read("none.fits")
    with pytest.raises(FileNotFoundError):
        fitsheap.Writer("no/folder.fits")
    with pytest.raises(TypeError, match="layuot"):
        fitsheap.write("u.fits", TABLE, layuot="packed")
    for bad in (
        {"layout": "tidy"},
        {"align": 3},
        {"align": -1},
        {"units": {"none": "m"}},
        {"header": {"X": [1]}},
    ):
        with pytest.raises(fitsheap.FitsheapError):
            fitsheap.write("u.fits", TABLE, **bad)
    assert issubclass(fitsheap.FitsheapError, ValueError) and os.listdir() == ["t.fits"]


def test_a_table_that_breaks_arrows_rules_is_an_error():
    offsets = pa.py_buffer(np.array([0, 3, 1, 3], "i4"))
    lists = pa.Array.from_buffers(
        pa.list_(pa.int8()), 3, [None, offsets], children=[pa.array([1, 2, 3], pa.int8())]
    )
    with pytest.raises(fitsheap.FitsheapError):
        fitsheap.write("t.fits", pa.table({"a": lists}))


def test_an_exception_leaves_the_old_file(folder):
    def batches():
        yield pa.record_batch(TABLE)
        raise KeyError("mine")

    Path("t.fits").write_bytes(b"old")
    with pytest.raises(KeyError), fitsheap.Writer("t.fits", overwrite=True) as writer:
        writer.write(TABLE)
        raise KeyError("mine")
    with pytest.raises(KeyError):
        fitsheap.write(
            "t.fits",
            pa.RecordBatchReader.from_batches(pa.table(TABLE).schema, batches()),
            overwrite=True,
        )
    with warnings.catch_warnings(action="error"), pytest.raises(fitsheap.FitsheapWarning):
        fitsheap.write("t.fits", {"name": ["α"]}, overwrite=True)
    assert os.listdir() == ["t.fits"] and Path("t.fits").read_bytes() == b"old"


def test_a_writer_widens_columns_survives_a_bad_chunk_and_copies_its_chunks():
    reused = np.array([1], "i2")
    with fitsheap.Writer("many.fits") as writer:
        writer.write({"n": reused, "name": ["a"]})
        reused[0] = 9
        with pytest.raises(fitsheap.FitsheapError, match='"n"'):
            writer.write({"n": ["text"], "name": ["b"]})
        writer.write({"name": ["longer"], "n": pa.array([None], pa.int32())})
    fitsheap.write("one.fits", {"n": pa.array([1, None], pa.int32()), "name": ["a", "longer"]})
    assert Path("many.fits").read_bytes() == Path("one.fits").read_bytes()
    with pytest.raises(fitsheap.FitsheapError, match="closed"):
        writer.write({"n": [1]})


def test_ctrl_c_stops_a_long_call(ctrl_c):
    # The timer's thread can send the signal only if the GIL is released.
    four_gigabytes = pa.concat_tables([pa.table({"x": np.zeros(10_000_000)})] * 50)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        fitsheap.write("t.fits.gz", four_gigabytes)
    assert not os.listdir()


def test_threads_and_forks():
    big = {"flux": pa.FixedSizeListArray.from_arrays(np.arange(4e6), 4)}

    def there_and_back(name):
        fitsheap.write(f"{name}.fits", big)
        return fitsheap.read(f"{name}.fits")["flux"].combine_chunks().equals(big["flux"])

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert all(pool.map(there_and_back, range(4)))
    with fitsheap.Writer("parent.fits") as writer:
        writer.write(big)
        if (child := os.fork()) == 0:
            status = 1
            try:
                with pytest.raises(fitsheap.FitsheapError, match="forked"):
                    writer.close()
                status = 0 if there_and_back("child") else 1
            finally:
                os._exit(status)
        assert os.waitpid(child, 0)[1] == 0
    assert fits.getval("parent.fits", "NAXIS2", 1) == 1_000_000


def test_progress(capsys):
    fitsheap.write("t.fits", TABLE, progress=True)
    assert "100%" in capsys.readouterr().err


def test_results_print_as_the_command_does():
    fitsheap.write("t.fits", {"<b>": [[0.5] * 100] * 100})
    for tool in (fitsheap.inspect, fitsheap.compare):
        result = tool("t.fits")
        assert python("-m", "fitsheap", tool.__name__, "t.fits").strip() == str(result).strip()
        assert "<svg" in result._repr_html_() and "<b>" not in result._repr_html_()
    fitsheap.fixtures("data")
    assert (
        fitsheap.inspect("data/invalid/negative_count.fits").breaches[0].defect == "negative-count"
    )
    script = Path(sys.executable).with_name("fitsheap")
    assert (
        subprocess.run(
            [script, "inspect", "none.fits"], capture_output=True, check=False
        ).returncode
        == 2
    )


def test_append_rows_and_concat():
    fitsheap.write(
        "a.fits",
        {"n": np.array([1], "i2"), "name": ["a"]},
        units={"n": "m"},
        header={"OBJECT": "M31"},
    )
    assert fitsheap.append_rows("a.fits", {"NAME": ["longer"], "n": [2**40]}).rows == 2
    fitsheap.write("b.fits", {"name": ["c"]}, header={"OBJECT": "M31"})
    with pytest.raises(fitsheap.FitsheapError, match=r"a\.fits.*b\.fits|b\.fits.*a\.fits"):
        fitsheap.concat(["a.fits", "b.fits"], "c.fits")
    fitsheap.concat(["a.fits", "b.fits"], "c.fits", fill_missing=True)
    data, header = fits.getdata("c.fits", header=True)
    assert data["n"].tolist() == [1, 2**40, header["TNULL1"]] and data["name"].tolist() == [
        "a",
        "longer",
        "c",
    ]
    assert (header["TUNIT1"], header["OBJECT"]) == ("m", "M31")


def test_no_other_library_is_imported():
    code = "import sys, fitsheap; print(*sys.modules)"
    assert not {"numpy", "pyarrow", "astropy", "pandas", "dask"} & set(python("-c", code).split())


def test_a_plain_table_does_not_load_pandas():
    code = """if True:
        import sys, fitsheap, numpy as np
        lists = {"n": [1, None], "s": ["a", None], "v": [[1.5, 2], None], "b": [True, False]}
        arrays = {kind: np.zeros(2, kind) for kind in ("f4", "?", "S2", "U2", "M8[s]", "c8")}
        fitsheap.write("t.fits", lists | arrays | {"m": np.ma.array([1, 2], mask=[0, 1])})
        fitsheap.write("u.fits", np.zeros(2, [("x", "f8")]))
        print(*sys.modules)"""
    assert not {"pandas", "astropy", "dask"} & set(python("-c", code).split())
