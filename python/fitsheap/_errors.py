"""Our exception and our warning."""


class FitsheapError(ValueError):
    """A table, a file or an option was refused. The message names the place and the way out."""

    __module__ = "fitsheap"


class FitsheapWarning(UserWarning):
    """Something was changed or left out, or a reader may get it wrong."""

    __module__ = "fitsheap"
