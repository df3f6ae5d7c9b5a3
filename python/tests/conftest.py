"""These tests run against the installed package, each in a folder of its own."""

import signal

import pytest

# Those need outside data. `.ci/data` fetches it, and names the folder to run them.
collect_ignore = ["real"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with SIGINT ignored, and Python leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
