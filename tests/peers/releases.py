"""The commands of earlier releases. `released_commands` in `.ci/common` builds them."""

import subprocess
from pathlib import Path

from conftest import TARGET

# In the order of their file formats: the second has the origin cards.
RELEASES = ["68651fa", "5e9d462"]


def released(release: str, *arguments: str | Path) -> subprocess.CompletedProcess[bytes]:
    command = [TARGET / "released" / release / "fitsheap", *arguments]
    return subprocess.run(command, capture_output=True, check=False)
