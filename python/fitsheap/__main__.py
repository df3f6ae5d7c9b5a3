"""The ``fitsheap`` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Ctrl-C ends the process, as it ends the Rust binary. The output is then left as it was.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["fitsheap", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
