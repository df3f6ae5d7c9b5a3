"""A Python of its own, for what must not depend on the modules that the tests have loaded."""

import subprocess
import sys


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout
