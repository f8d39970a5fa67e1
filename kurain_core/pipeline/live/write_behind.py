"""Storing a stage's tables on another core while the next stage computes."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

import pyarrow as pa

from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.objects import Objects
from kurain_core.store.results import Results, Stamp

# More tables than this are not kept waiting, which bounds the memory when the store is slow.
MOST_WAITING = 8


class _ResultsWrittenBehind(Results):
    """Results that can be read as soon as they are given, and reach the store a little later, in the same order."""

    def __init__(self, objects: Objects, writer: ThreadPoolExecutor) -> None:
        super().__init__(objects)
        self._writer = writer
        self._jobs: list[Future[None]] = []
        self._waiting: dict[tuple[str, date], pa.Table] = {}
        self._has_failed = False

    def _store(self, table: str, day: date, content: pa.Table | Iterable[pa.Table], stamp: Stamp) -> None:
        # After a failure nothing more is written, since a main table stands for a finished day.
        if self._has_failed:
            return
        try:
            super().write(table, day, content, stamp)
        except BaseException:
            self._has_failed = True
            raise
        self._waiting.pop((table, day), None)

    def write(self, table: str, day: date, content: pa.Table | Iterable[pa.Table], stamp: Stamp) -> None:
        for job in self._jobs[:-MOST_WAITING]:
            job.result()
        if isinstance(content, pa.Table):
            self._waiting[table, day] = content
        self.stamps(table)[day] = stamp
        self._jobs.append(self._writer.submit(self._store, table, day, content, stamp))

    def read(self, table: str, day: date, columns: Sequence[str] | None = None) -> pa.Table:
        content = self._waiting.get((table, day))
        if content is None:
            return super().read(table, day, columns)
        return (
            content if columns is None else content.select([each for each in columns if each in content.column_names])
        )

    def save_index(self) -> None:
        """Nothing yet: an index names the versions of objects that may not be stored."""

    def finish(self) -> None:
        """Wait until every table is stored, and save the indexes. Raises the error of a write that failed."""
        for job in self._jobs:
            job.result()
        super().save_index()


@contextmanager
def writing_behind(work: Workspace) -> Iterator[None]:
    """Let the block's stages go on before their tables are stored. All are stored when it ends.

    The block must not read a table that it has given in blocks, and must not refresh the workspace.
    """
    usual = work.results
    with ThreadPoolExecutor(1) as writer:
        behind = _ResultsWrittenBehind(work.objects, writer)
        work.results = behind
        try:
            yield
        finally:
            work.results = usual
            behind.finish()
            usual.refresh()
