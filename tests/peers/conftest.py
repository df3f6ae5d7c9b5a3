"""These tests run what `commands` in `.ci/common` builds."""

import os
import subprocess
from pathlib import Path

import pyarrow as pa
import pytest

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
COMMAND = TARGET / "debug" / "fitsheap"

# Those need outside data. `.ci/data` fetches it, and names the folder to run them.
collect_ignore = ["real"]


def write_arrow(path, table):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table)


@pytest.fixture(scope="session")
def fitsheap():
    def run(*arguments, status=0, under=(), timeout=120, **options):
        command = [*under, COMMAND, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, check=False, timeout=timeout, **options)
        assert done.returncode == status, done.stderr.decode()
        return done

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def examples():
    return TARGET / "release" / "examples"


@pytest.fixture(scope="session")
def fitsverify():
    def count_errors(path):
        summary = subprocess.run(
            ["fitsverify", "-q", path], capture_output=True, check=False, text=True
        ).stdout
        return 0 if summary.startswith("verification OK") else int(summary.split()[-2])

    return count_errors
