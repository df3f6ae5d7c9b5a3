"""What the library tells Python while it works: progress and notices."""

import os
import sys
import time
import warnings
from collections.abc import Iterable
from typing import Self

from . import _errors
from ._errors import FitsheapWarning

_PACKAGE = os.path.dirname(__file__) + os.sep
_BAR_WIDTH = 30


def warn(kind: type[FitsheapWarning], text: str, column: str | None = None) -> None:
    """Warns at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warning = kind(text)
    warning.column = column
    warnings.warn(warning, stacklevel=level)


def announce(notices: Iterable[tuple[str, str | None, str]]) -> None:
    """Warns of the library's notices, each of which is a kind, a column and a text."""
    for kind, column, text in notices:
        warn(getattr(_errors, f"{kind}Warning", FitsheapWarning), text, column)


class Monitor:
    """Draws its bar with a carriage return, which terminals and notebooks both obey."""

    def __init__(self, progress: bool = False) -> None:
        self._shows_bar = progress
        self._phase, self._start, self._is_drawn = "", 0.0, False

    def update(self, phase: str, share: float) -> None:
        if not self._shows_bar:
            return
        if phase != self._phase:
            self._phase, self._start = phase, time.monotonic()
        spent = time.monotonic() - self._start
        left = f"{spent * (1 - share) / share:.0f} s left" if 0.01 < share < 1 else ""
        bar = "#" * round(share * _BAR_WIDTH)
        sys.stderr.write(f"\r{phase:<10} [{bar:<{_BAR_WIDTH}}] {share:4.0%} {left:<14}")
        sys.stderr.flush()
        self._is_drawn = True

    def announce(self, notices: list[tuple[str, str | None, str]]) -> None:
        """Runs before the file gets its name, so a warning that is an error leaves no file."""
        announce(notices)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.update("done", 1.0)
        if self._is_drawn:
            sys.stderr.write("\n")
