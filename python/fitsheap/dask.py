"""One FITS table from many partitions, written by Dask's workers side by side."""

import contextlib
import functools
import os
import uuid
from collections.abc import Callable
from typing import Any, Unpack

import dask
import distributed

from . import _native, _options
from ._errors import FitsheapError
from ._files import Path
from ._help import explained
from ._monitor import Monitor
from ._options import WriteOptions
from ._results import Written

__all__ = ["write"]

_Message = tuple[str, bytes]
_Arguments = dict[str, Any]


@explained(WriteOptions)
def write(
    path: Path, parts: Any, *, client: Any = None, **options: Unpack[WriteOptions]
) -> Written:
    """Writes a Dask DataFrame, or a list of delayed tables or futures, as one FITS table.

    All workers must see the folder of `path`. Each partition is computed once, and stays with the
    workers to the end.

    The file appears whole or not at all. With the packed layout it has the bytes that one
    `fitsheap.Writer` gives; other layouts apply within each partition.

    >>> import dask, fitsheap.dask
    >>> parts = [dask.delayed(dict)(night=[n], flux=[[0.5] * n]) for n in range(3)]
    >>> fitsheap.dask.write("survey.fits", parts).rows
    3
    """
    arguments = _options.keywords(options, WriteOptions)
    native = _native.Options(arguments)
    parts = list(parts.to_delayed() if hasattr(parts, "to_delayed") else parts)
    owners = (part.client for part in parts if isinstance(part, distributed.Future))
    with contextlib.suppress(ValueError):
        client = client or next(owners, None) or distributed.get_client()
    with Monitor(options.get("progress", False)) as monitor:
        workers = (
            _Cluster(client, parts, arguments, monitor) if client else _Threads(parts, arguments)
        )
        try:
            return Written._from(_native.coordinate(workers, len(parts), path, native, monitor))
        finally:
            workers.release()


def _convert(table: Any) -> Any:
    import pyarrow as pa

    from ._tables import to_arrow

    if isinstance(table, str | os.PathLike):
        return table
    converted = to_arrow(table)
    return converted if isinstance(converted, pa.Table) else converted.read_all()


def _instructions(step: _Message, arguments: _Arguments) -> tuple[_Message, _Arguments]:
    return step, arguments


def _work(
    table: Any, index: int | None, detail: str, instructions: tuple[_Message, _Arguments]
) -> _Message:
    from ._tables import part

    step, arguments = instructions
    try:
        return _native.work(
            step,
            detail,
            None if index is None else part(table),
            _native.Options(arguments),
            Monitor(),
        )
    except FitsheapError as error:
        raise FitsheapError(f"in partition {index}: {error}") from None


class _Threads:
    """Carries the library's messages to the tasks of Dask's local scheduler."""

    def __init__(self, parts: list[Any], arguments: _Arguments) -> None:
        convert: Callable[[Any], Any] = dask.delayed(_convert, pure=False, traverse=False)
        self._parts, self._arguments = [convert(part) for part in parts], arguments
        self._tables: list[Any] = []

    def check_access(self, folder: Path) -> None:
        """Threads see what their process sees."""

    def run_for_each(self, step: _Message, details: list[str]) -> list[_Message]:
        if not self._tables:
            self._tables = self._compute()
        return self._run(step, self._tables, list(range(len(details))), details)

    def run_once(self, step: _Message) -> None:
        self._run(step, [None], [None], [""])

    def _compute(self) -> list[Any]:
        return list(dask.persist(*self._parts))

    def _run(
        self, step: _Message, tables: list[Any], indices: list[Any], details: list[str]
    ) -> list[_Message]:
        work = dask.delayed(
            functools.partial(_work, instructions=(step, self._arguments)), pure=False
        )
        return list(dask.compute(*map(work, tables, indices, details)))

    def release(self) -> None:
        self._tables = []


class _Cluster(_Threads):
    """Carries them to a cluster's workers. Only Dask's own tasks and futures are used."""

    def __init__(
        self, client: Any, parts: list[Any], arguments: _Arguments, monitor: Monitor
    ) -> None:
        super().__init__(parts, arguments)
        self._client, self._monitor = client, monitor
        self._running: list[Any] = []
        self._phases = iter(["computing", "surveying", "measuring", "writing", "finishing"])

    def check_access(self, folder: Path) -> None:
        # A worker that dies meanwhile answers with an exception, and will get no work.
        sees = self._client.run(os.path.isdir, os.fspath(folder), on_error="return")
        if blind := sorted(worker for worker, answer in sees.items() if answer is False):
            raise FitsheapError(
                f"the workers must share a file system with the client, but {', '.join(blind[:3])} "
                f"cannot see {os.path.dirname(folder)!r}; choose a shared folder"
            )

    def _compute(self) -> list[Any]:
        return list(self._client.compute(self._parts))

    def _run(
        self, step: _Message, tables: list[Any], indices: list[Any], details: list[str]
    ) -> list[_Message]:
        phase, client = next(self._phases), self._client
        # As a task, the instructions travel once, and outlive the worker that holds them.
        instructions = client.submit(
            functools.partial(_instructions, step, self._arguments), pure=False
        )
        keys = [f"fitsheap-{phase}-{uuid.uuid4().hex}" for _ in tables]
        self._running = client.map(
            _work, tables, indices, details, [instructions] * len(tables), key=keys, retries=2
        )
        for done, future in enumerate(distributed.as_completed(self._running, loop=client.loop), 1):
            if future.status in ("error", "cancelled"):
                future.result()
            self._monitor.update(phase, done / len(tables))
        return list(client.gather(self._running))

    def release(self) -> None:
        with contextlib.suppress(Exception):
            self._client.cancel(self._running + self._tables)
