"""Dask workers against one `Writer`, and the time that does not shrink with more workers.

Run it as ``python python/benches/cluster.py``. Files go to /dev/shm, or to FITSHEAP_BENCH_DIR.
"""

import filecmp
import time
from pathlib import Path

import distributed
import numpy as np
import pyarrow as pa
from machine import peak_mib, scratch_folder, warm

import fitsheap
import fitsheap.dask

PARTS, ROWS = 32, 65_000


def partition(seed: int, rows: int) -> pa.Table:
    random = np.random.default_rng(seed)
    offsets = np.concatenate([[0], random.integers(1, 512, rows).cumsum()]).astype("i4")
    flux = pa.ListArray.from_arrays(offsets, random.random(offsets[-1], "f4"))
    return pa.table({"ID": np.arange(rows) + seed * rows, "FLUX": flux})


def client_of(workers: int) -> distributed.Client:
    # A scheduler listens for HTTP even with no dashboard.
    return distributed.Client(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


def timed_write(client: distributed.Client, path: Path, parts: int, rows: int) -> float:
    """The partitions are ready in the workers' memory before the clock starts."""
    futures = client.map(partition, range(parts), rows=rows, pure=False)
    distributed.wait(futures)
    warm(parts * rows // 500)
    start = time.perf_counter()
    assert fitsheap.dask.write(path, futures, client=client, overwrite=True).rows == parts * rows
    return time.perf_counter() - start


def main() -> None:
    with scratch_folder() as folder:
        for workers in (1, 2):
            with client_of(workers) as client:
                timed_write(client, Path(folder, "warm.fits"), 2 * workers, 10)
                seconds = timed_write(client, Path(folder, f"{workers}.fits"), PARTS, ROWS)
                print(f"2 GiB, workers: {workers}: {seconds:.2f} s")
                for parts in (100, 1000) if workers == 2 else ():
                    seconds = timed_write(client, Path(folder, "small.fits"), parts, 10)
                    print(f"{parts} partitions of 10 rows: {seconds:.2f} s")
        print(f"the client's peak, with the scheduler: {peak_mib():.0f} MiB")
        tables, alone = [partition(seed, ROWS) for seed in range(PARTS)], Path(folder, "0.fits")
        warm(5000)
        start = time.perf_counter()
        with fitsheap.Writer(alone) as writer:
            for table in tables:
                writer.write(table)
        print(f"2 GiB, one Writer: {time.perf_counter() - start:.2f} s")
        assert all(filecmp.cmp(alone, Path(folder, f"{n}.fits"), shallow=False) for n in (1, 2))


if __name__ == "__main__":
    main()
