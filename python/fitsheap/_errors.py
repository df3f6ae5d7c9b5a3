"""Our exception and our warnings."""


class FitsheapError(ValueError):
    """A table, a file or an option was refused. The message names the place and the way out."""

    __module__ = "fitsheap"


class FitsheapWarning(UserWarning):
    """A notice, of any kind. `column` is the one that it is about, or the first of several."""

    __module__ = "fitsheap"
    column: str | None = None


class ChangedWarning(FitsheapWarning):
    """A value, type, name or card is not as it was given."""

    __module__ = "fitsheap"


class DroppedWarning(FitsheapWarning):
    """Something that was given is left out."""

    __module__ = "fitsheap"


class ReaderWarning(FitsheapWarning):
    """The file is right, but a usual reader gets it wrong."""

    __module__ = "fitsheap"


class StandardWarning(FitsheapWarning):
    """A card or an input breaks the standard or a convention."""

    __module__ = "fitsheap"
