"""The commands of earlier releases beside today's."""

import json
from pathlib import Path

import pytest

from releases import RELEASES, released

pytestmark = [pytest.mark.parametrize("release", RELEASES), pytest.mark.usefixtures("here")]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).glob("*/*")}


def assert_keeps(old, new):
    """Every field is still there with its value. Fields and layouts may have been added."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_keeps(value, new[key][: len(value)] if key == "layouts" else new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_keeps(*pair)
    else:
        assert old == new


def test_the_fixtures_keep_their_bytes(release, fitsheap):
    released(release, "fixtures", "old").check_returncode()
    fitsheap("fixtures", "new")
    assert len(contents("old")) > 100 and contents("old").items() <= contents("new").items()


def test_its_files_are_read_and_reported_as_before(release, fitsheap):
    released(release, "fixtures", ".").check_returncode()
    for path in sorted(Path("valid").glob("*.fits")):
        for command in ("inspect", "compare"):
            old = json.loads(released(release, command, path, "--json").stdout)
            new = json.loads(fitsheap(command, path, "--json").stdout)
            # The advice now weighs one more layout, and what astropy does to a heap.
            for advice in old.keys() & {"recommendation", "recommended_layout"}:
                del old[advice]
                assert advice in new
            assert_keeps(old, new)
        fitsheap("export", path, "-o", "out.arrow", "--force")
