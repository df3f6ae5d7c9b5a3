"""What the benchmarks need of the machine. Linux only."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(dir=os.environ.get("FITSHEAP_BENCH_DIR", "/dev/shm"))


def peak_mib() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def warm(mib: int) -> None:
    """A virtual machine hands idle huge pages back to its host, and the first touch of one is slow.

    Another process uses and frees some, as NumPy does for a large array, so that this one's peak is its own.
    """
    subprocess.run([sys.executable, "-c", f"import numpy; numpy.ones({mib} << 17)"], check=True)
