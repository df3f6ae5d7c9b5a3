"""fitsheap, fitsio, rustfits and astropy in turn, and a `Writer` at full size.

Run it as ``python python/benches/peers.py``. Files go to /dev/shm, or to FITSHEAP_BENCH_DIR.
"""

import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import fitsio
import numpy as np
import pyarrow as pa
import rustfits
from astropy.io import fits
from astropy.table import Table
from machine import peak_mib, scratch_folder, warm
from numpy.typing import NDArray

import fitsheap

ROUNDS = 5
# One that takes longer than this is timed once.
SLOW_SECONDS = 2.0


def ragged(rows: int, mean: int) -> tuple[pa.Table, NDArray[Any]]:
    random = np.random.default_rng(2880)
    offsets = np.concatenate([[0], random.integers(1, 2 * mean, rows).cumsum()]).astype("i4")
    values = random.random(offsets[-1], "f4")
    records = np.zeros(rows, [("ID", "i8"), ("V", "O")])
    records["ID"], records["V"] = np.arange(rows), np.split(values, offsets[1:-1])
    return pa.table({"ID": records["ID"], "V": pa.ListArray.from_arrays(offsets, values)}), records


def catalogue(rows: int) -> tuple[pa.Table, NDArray[Any]]:
    random, doubles = np.random.default_rng(2880), [f"D{index}" for index in range(30)]
    records = np.zeros(rows, [("ID", "i8"), ("NAME", "S12"), *((name, "f8") for name in doubles)])
    records["ID"], records["NAME"] = np.arange(rows), [f"SRC{row:09}" for row in range(rows)]
    for name in doubles:
        records[name] = random.random(rows)
    columns = {name: records[name] for name in ("ID", "NAME", *doubles)}
    return pa.table(columns | {"NAME": records["NAME"].astype("U")}), records


def assert_equal(found: Any, expected: pa.Table) -> None:
    for name, column in zip(expected.column_names, expected.columns, strict=True):
        if isinstance(found, pa.Table):
            assert found[name].equals(column.cast(found[name].type))
        elif pa.types.is_list(column.type):
            cells, lists = list(found[name]), column.combine_chunks()
            assert np.array_equal(list(map(len, cells)), lists.value_lengths())
            assert np.array_equal(np.concatenate(cells), lists.values)
        else:
            kind = "U" if pa.types.is_string(column.type) else column.type.to_pandas_dtype()
            assert np.array_equal(np.asarray(found[name]).astype(kind), column.to_numpy())


def race(
    title: str,
    contenders: Mapping[str, Callable[[], Any]],
    after: Callable[[str, Any, bool], None],
) -> None:
    """Prints each one's median time. `after` gets its name and result, and whether to check it."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for turn in range(ROUNDS):
        for name, run in contenders.items():
            if times[name] and min(times[name]) > SLOW_SECONDS:
                continue
            warm(1024)
            start = time.perf_counter()
            result = run()
            times[name].append(time.perf_counter() - start)
            after(name, result, turn == 0)
            del result
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    best = min(medians["fitsio"], medians["rustfits"])
    print(f"\n{title:28}{'s':>7}{'x best peer':>13}")
    for name, seconds in medians.items():
        print(f"{name:28}{seconds:7.3f}{best / seconds:13.2f}", flush=True)


def compare(name: str, table: pa.Table, records: NDArray[Any], path: Path) -> None:
    variable = {"var_dtypes": {"V": "f4"}} if "V" in table.column_names else {}

    def write_with_rustfits() -> None:
        with rustfits.FITS(str(path), "w+") as file:
            file.write_table(records, **variable)

    def read_with_rustfits() -> Any:
        with rustfits.FITS(str(path), "r") as file:
            return file[1].read()

    def read_with_astropy() -> Any:
        data = fits.getdata(path, memmap=False)
        return {column: data[column] for column in data.names}

    def check_file(name: str, _: Any, checks: bool) -> None:
        if checks:
            assert_equal(read_with_rustfits(), table)
        path.unlink()

    fitsheap.write(path, table)
    readers: dict[str, Callable[[], Any]] = {
        "fitsio": lambda: fitsio.read(path, vstorage="object"),
        "rustfits": read_with_rustfits,
        "astropy": read_with_astropy,
        "fitsheap": lambda: fitsheap.read(path),
    }
    race(
        f"read {name}",
        readers,
        lambda _, found, checks: assert_equal(found, table) if checks else None,
    )
    whole = path.read_bytes()
    path.unlink()
    writers: dict[str, Callable[[], Any]] = {
        "plain write": lambda: path.write_bytes(whole),
        "fitsio": lambda: fitsio.write(path, records),
        "rustfits": write_with_rustfits,
        "astropy": lambda: Table(records, copy=False).write(path),
        "fitsheap, from Arrow": lambda: fitsheap.write(path, table),
        "fitsheap, from NumPy": lambda: fitsheap.write(path, records),
    }
    race(f"write {name}", writers, check_file)


def stream(path: Path) -> None:
    chunk, _ = ragged(1000, 256)
    before = peak_mib()
    for count in (310, 3100):
        warm(count * 5 // 2)
        start = time.perf_counter()
        with fitsheap.Writer(path) as writer:
            for _ in range(count):
                writer.write(chunk)
        seconds, size = time.perf_counter() - start, path.stat().st_size / 2**30
        grown = peak_mib() - before
        print(
            f"Writer, {count} chunks, {size:.2f} GiB: {seconds:.2f} s, {grown:.0f} MiB of its own"
        )
        assert_equal(fitsheap.read(path, rows=slice(-1000, None)), chunk)
        path.unlink()


def main() -> None:
    with scratch_folder() as folder:
        path = Path(folder, "table.fits")
        stream(path)
        compare("spectra", *ragged(200_000, 256), path)
        compare("catalogue", *catalogue(1_000_000), path)
        compare("tiny", *ragged(2_000_000, 8), path)


if __name__ == "__main__":
    main()
