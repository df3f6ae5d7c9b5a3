"""The streaming example at full size, and when its process meets a bad end."""

import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np

import cfitsio


def test_cfitsio_reads_back_three_gibibytes(examples, tmp_path):
    path = tmp_path / "events.fits"
    subprocess.run([examples / "streaming", path, "3072"], check=True)
    try:
        assert path.stat().st_size > 3 << 30
        table = cfitsio.Table(path, 1)
        assert (table.keyword("TFORM2"), table.keyword("NEVENTS")) == ("QJ(36963)", str(table.rows))
        assert table.checksums_hold()
        for event in range(table.rows):
            count = table.outline(2, event + 1)[1]
            assert (table.cell(1, event + 1), count) == ([event], event % 1000 * 37)
            samples, _ = table.numbers(2, event + 1, count, cfitsio.INT, "i4")
            assert np.array_equal(samples, np.arange(event, event + count, dtype="i4")), event
        table.close()
    finally:
        path.unlink()


def test_a_pipe_gets_the_bytes_of_the_file(examples, tmp_path):
    subprocess.run([examples / "streaming", tmp_path / "events.fits", "20"], check=True)
    piped = subprocess.run(
        [examples / "streaming", "/dev/stdout", "20"], check=True, capture_output=True
    )
    assert piped.stdout == (tmp_path / "events.fits").read_bytes()


def test_a_killed_process_leaves_the_old_file(examples, tmp_path):
    path = tmp_path / "events.fits"
    path.write_bytes(b"old")
    process = subprocess.Popen([examples / "streaming", path, "8000"])
    counters = Path(f"/proc/{process.pid}/io")
    while process.poll() is None and int(counters.read_text().split()[3]) < 20 << 20:
        time.sleep(0.002)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert path.read_bytes() == b"old"
    assert [file.name for file in tmp_path.iterdir() if file.suffix != ".tmp"] == [path.name]


def test_running_out_of_room_leaves_the_old_file(examples, tmp_path):
    path = tmp_path / "events.fits"
    subprocess.run([examples / "streaming", path, "20"], check=True)
    size = path.stat().st_size
    path.write_bytes(b"old")
    # While rows arrive, while the heap is moved, and at the very last byte.
    for limit in (1000, size // 2, size - 4000, size - 1):

        def restrict(limit=limit):
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

        command = [examples / "streaming", path, "20"]
        done = subprocess.run(command, preexec_fn=restrict, capture_output=True, check=False)
        assert (done.returncode, b"File too large" in done.stderr) == (1, True)
        assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [
            (path.name, b"old")
        ]
