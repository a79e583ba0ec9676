"""Setting up the process's memory for work on tiles. Only the commands do this, since they own their process."""

import atexit
import ctypes
import gc
import sys
import threading
from functools import cache

STARTING_SECONDS = 4
# From glibc's malloc.h
M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3
M_ARENA_MAX = -8


@cache
def tune_memory() -> None:
    gc.set_threshold(50_000, 20, 20)
    # At first, nearly every new object is a library's and stays, so looking for garbage only slows the start.
    gc.disable()
    resume = threading.Timer(STARTING_SECONDS, gc.enable)
    resume.daemon = True
    resume.start()
    atexit.register(gc.freeze)  # or else the exit spends half a second on collecting the libraries
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Or else glibc gives a tile's freed arrays back to the system, and the next tile faults their pages in anew.
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 512 << 20)
        mallopt(M_ARENA_MAX, 1)
