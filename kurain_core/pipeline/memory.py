"""Handing freed memory back to the system, so that one step's peak does not lie under the next one's."""

import ctypes
from contextlib import suppress

import pyarrow as pa


def release_unused() -> None:
    pa.default_memory_pool().release_unused()
    # glibc keeps what NumPy freed in each thread's arena. Other C libraries have no such call.
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
