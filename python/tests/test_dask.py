"""Many workers, one file, on a cluster of processes that listens on loopback only."""

import os
import signal
import time
from pathlib import Path

import dask
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.io import fits
from astropy.table import Table

import fitsheap
import fitsheap.dask


@pytest.fixture(scope="module")
def client():
    local = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs=local,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def curves(seed, rows):
    rng = np.random.default_rng(seed)
    offsets = np.cumsum([0, *rng.integers(0, 99, rows)], dtype="i4")
    flux = pa.ListArray.from_arrays(offsets, rng.random(offsets[-1], "f4"))
    flags = pa.ListArray.from_arrays(offsets, rng.integers(0, 9, offsets[-1], "i2"))
    return pa.table({"id": np.arange(rows) + seed, "flags": flags, "flux": flux})


def assert_as_one_writer(path, tables, **options):
    with fitsheap.Writer("one.fits", **options) as writer:
        for table in tables:
            writer.write(table)
    assert Path(path).read_bytes() == Path("one.fits").read_bytes()


def test_the_bytes_are_those_of_one_writer(client):
    tables = [curves(seed, rows) for seed, rows in enumerate([0, 3001, 1, 0, 2000, 17])]
    options = {
        "checksum": True,
        "extname": "LC",
        "units": {"flux": "Jy"},
        "primary_header": {"ORIGIN": "here"},
    }
    assert fitsheap.dask.write("t.fits", client.scatter(tables, hash=False), **options).rows == 5019
    assert_as_one_writer("t.fits", tables, **options)
    assert sorted(os.listdir()) == ["one.fits", "t.fits"]
    with fits.open("t.fits") as file:
        assert file[1].verify_checksum() == file[1].verify_datasum() == 1


def test_partitions_may_differ_in_width_type_and_nulls(client):
    tables = [
        {"name": ["a"], "n": np.array([1], "i2"), "v": [[1]], "late": [None]},
        {"name": [], "n": [], "v": [], "late": []},
        {
            "n": [None, 2**40],
            "name": ["much longer", "b"],
            "v": [[None, 2], []],
            "late": [1.5, 2.5],
        },
    ]
    fitsheap.dask.write("t.fits", [dask.delayed(table, traverse=False) for table in tables])
    assert_as_one_writer("t.fits", tables)
    found = Table.read("t.fits", character_as_bytes=False)
    assert found["name"].tolist() == ["a", "much longer", "b"] and found["n"].tolist() == [
        1,
        None,
        2**40,
    ]
    assert np.array_equal(found["v"][1], [np.nan, 2], equal_nan=True)


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "compact"},
        {"layout": "aligned", "order": "column"},
        {"layout": "dedup", "descriptor": "q"},
    ],
)
def test_other_layouts(client, options):
    tables = [pa.concat_tables([curves(seed, 301)] * 2) for seed in range(3)]
    report = fitsheap.dask.write(
        "t.fits", client.scatter(tables, hash=False), checksum=True, **options
    )
    assert (report.shared_bytes > 0) == (options["layout"] != "aligned")
    with fits.open("t.fits") as file:
        assert file[1].verify_checksum() == 1
        for name in ("flux", "flags"):
            assert [cell.tolist() for cell in file[1].data[name]] == pa.concat_tables(tables)[
                name
            ].to_pylist()
    assert (
        options["layout"] == "dedup" or fitsheap.inspect("t.fits").tables[0].misaligned_arrays == 0
    )


def test_a_dataframe_is_computed_once_and_appended(client, folder):
    def count(part):
        with open(folder / "computed", "a") as log:
            log.write("x")
        return part

    frame = pd.DataFrame({"n": range(100), "name": [f"s{n}" for n in range(100)]})
    fitsheap.write("t.fits", {"first": [1]})
    fitsheap.dask.write(
        "t.fits",
        dd.from_pandas(frame, npartitions=4).map_partitions(count, meta=frame),
        append=True,
    )
    assert Path("computed").read_text() == "xxxx"
    assert fits.getdata("t.fits", 2)["name"].tolist() == frame["name"].tolist()
    assert fits.getdata("t.fits", 1)["first"].tolist() == [1]


@pytest.mark.parametrize("phase", ["surveying", "writing", "finishing"])
def test_a_killed_worker_costs_only_time(client, folder, phase):
    class Killer(distributed.WorkerPlugin):
        """Kills one worker when its task has done its work, and before it has said so."""

        def transition(self, key, start, finish, **_):
            if (
                str(key).startswith(f"fitsheap-{phase}")
                and start == "executing"
                and not (folder / "killed").exists()
            ):
                (folder / "killed").touch()
                os.kill(os.getpid(), signal.SIGKILL)

    tables = [curves(seed, 2000) for seed in range(6)]
    client.wait_for_workers(2)
    client.register_plugin(Killer(), name="killer")
    fitsheap.dask.write(
        "t.fits", [dask.delayed(table, traverse=False) for table in tables], checksum=True
    )
    client.wait_for_workers(2)
    client.unregister_worker_plugin("killer")
    assert_as_one_writer("t.fits", tables, checksum=True)
    assert sorted(os.listdir()) == ["killed", "one.fits", "t.fits"]


def test_a_failure_or_a_cancel_leaves_the_old_file(client, ctrl_c):
    Path("t.fits").write_bytes(b"old")
    good, parent = dask.delayed(dict)(n=[1]), os.getpid()
    interrupt = dask.delayed(
        lambda: (os.kill(parent, signal.SIGINT), time.sleep(2), {"n": [2]})[-1]
    )()
    for bad, error in [
        (dask.delayed(lambda: 1 / 0)(), ZeroDivisionError),
        (dask.delayed(dict)(n=["text"]), fitsheap.FitsheapError),
        (interrupt, KeyboardInterrupt),
    ]:
        with pytest.raises(error):
            fitsheap.dask.write("t.fits", [good, bad], overwrite=True)
        assert os.listdir() == ["t.fits"] and Path("t.fits").read_bytes() == b"old"


def test_workers_that_cannot_see_the_folder_are_found_before_any_work(client, folder, monkeypatch):
    monkeypatch.setattr(client, "run", lambda *_, **__: {"tcp://127.0.0.1:1": False})
    with pytest.raises(fitsheap.FitsheapError, match="share a file system"):
        fitsheap.dask.write("t.fits", [dask.delayed((folder / "computed").touch)()], client=client)
    assert not os.listdir()
