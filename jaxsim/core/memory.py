"""Handing freed memory back to the system."""

import ctypes
import sys


def trim_heap() -> None:
    """glibc keeps what numpy and the compiler have freed, which is a third of a large run's peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
