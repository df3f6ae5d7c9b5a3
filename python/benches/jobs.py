"""Everyday jobs: chunks, wide tables, many tables, small tables and column order.

Run it as ``python python/benches/jobs.py [JOB ...]``. Files go to /dev/shm, or to
FITSHEAP_BENCH_DIR.
"""

import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import rustfits
from astropy.io import fits
from machine import scratch_folder, warm
from peers import assert_equal, ragged

import fitsheap

ROUNDS = 9
Job = Callable[[], object]


def race(title: str, path: Path, jobs: Mapping[str, Job], repeats: int = 1) -> None:
    """The first is the yardstick. A plain write has the bytes of the last job's file."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            warm(768 if repeats == 1 else 1)
            spent = 0.0
            for _ in range(repeats):
                path.unlink(missing_ok=True)
                start = time.perf_counter()
                job()
                spent += time.perf_counter() - start
            times[name].append(spent / repeats)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    print(f"\n{title:36}{'ms':>9}{'x first':>9}")
    for name, seconds in medians.items():
        share = next(iter(medians.values())) / seconds
        print(f"{name:36}{seconds * 1e3:9.3f}{share:9.2f}", flush=True)


def plain_write(path: Path, table: Any) -> dict[str, Job]:
    fitsheap.write(path, table, overwrite=True)
    whole = path.read_bytes()
    return {"plain write": lambda: path.write_bytes(whole)}


def chunks(path: Path) -> None:
    table, _ = ragged(200_000, 256)
    parts = [table.slice(start, 2000) for start in range(0, 200_000, 2000)]

    def write(**options: Any) -> None:
        with fitsheap.Writer(path, **options) as writer:
            for part in parts:
                writer.write(part)

    schema = [fitsheap.Column("ID", "K"), fitsheap.Column("V", "PE")]
    jobs: dict[str, Job] = {"with a schema": lambda: write(schema=schema), "with none": write}
    race("Writer, 100 chunks", path, plain_write(path, table) | jobs)
    assert_equal(fitsheap.read(path), table)


def curves(path: Path) -> None:
    table = pa.table({f"V{index}": ragged(300_000, 30)[0]["V"] for index in range(5)})
    jobs: dict[str, Job] = {
        "row order": lambda: fitsheap.write(path, table, order="row"),
        "column order": lambda: fitsheap.write(path, table),
    }
    race("curves", path, jobs)
    assert_equal(fitsheap.read(path), table)


def wide(path: Path) -> None:
    random = np.random.default_rng(2880)
    columns = {f"B{index}": random.random(5000, "f4") for index in range(5000)}
    table = pa.table(columns)
    jobs: dict[str, Job] = {
        "from Arrow": lambda: fitsheap.write(path, table),
        "from a dict": lambda: fitsheap.write(path, columns),
    }
    race("5,000 rows of 5,000 columns", path, plain_write(path, table) | jobs)
    assert_equal(fitsheap.read(path), table)


def doubles(rows: int, columns: int) -> Any:
    values = np.random.default_rng(2880).random((rows, columns))
    return values.view([(f"D{index}", "f8") for index in range(columns)]).reshape(rows)


def tables(path: Path) -> None:
    records = doubles(4000, 16)

    def with_rustfits() -> None:
        with rustfits.FITS(str(path), "w+") as file:
            for index in range(200):
                file.write_table(records, extname=f"T{index}")

    def with_fitsheap() -> None:
        with fitsheap.FileWriter(path) as file:
            for index in range(200):
                file.write(records, extname=f"T{index}")

    race("200 tables", path, {"rustfits": with_rustfits, "fitsheap": with_fitsheap})
    assert np.array_equal(np.asarray(fits.getdata(path, "T199")), records)


def small(path: Path) -> None:
    records = doubles(100, 11)
    header = {f"KEY{index}": [index, index / 7, "text"][index % 3] for index in range(50)}

    def with_rustfits() -> None:
        with rustfits.FITS(str(path), "w+") as file:
            file.write_table(records, header=header)

    jobs: dict[str, Job] = {
        "rustfits": with_rustfits,
        "fitsheap": lambda: fitsheap.write(path, records, header=header),
    }
    race("100 rows, 11 columns, 50 cards", path, jobs, repeats=300)
    found, cards = fits.getdata(path, header=True)
    assert np.array_equal(np.asarray(found), records) and cards["KEY49"] == 7


def first(path: Path) -> None:
    code = (
        "import sys, time, fitsheap; start = time.perf_counter();"
        "fitsheap.write(sys.argv[1], {'name': ['a'], 'flux': [[1.5]]}, overwrite=True);"
        "print(f'\\nthe first write of a dict: {time.perf_counter() - start:.3f} s')"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True)


def main() -> None:
    warnings.simplefilter("ignore", fitsheap.ReaderWarning)
    with scratch_folder() as folder:
        for job in (chunks, curves, wide, tables, small, first):
            if job.__name__ in sys.argv or len(sys.argv) == 1:
                job(Path(folder, "table.fits"))


if __name__ == "__main__":
    main()
