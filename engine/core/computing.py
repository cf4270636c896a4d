"""Settings of the process that hold only while some book is computing."""

import gc
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_undo = ExitStack()
_callers = 0


@contextmanager
def computing() -> Iterator[None]:
    """No garbage collection, and one BLAS thread. Each would otherwise add a tenth to a half.

    A step makes many lasting objects and few cycles, and each full collection walks them all.
    Its matrices are so small that a second thread only spins.
    """
    global _callers
    with _lock:
        if not _callers:
            for library in _blas().lib_controllers:
                if (threads := library.get_num_threads()) != 1:
                    library.set_num_threads(1)
                    _undo.callback(library.set_num_threads, threads)
        _callers += 1
    # Whoever paused it resumes it, so that books which always overlap are still collected.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
        with _lock:
            _callers -= 1
            if not _callers:
                _undo.close()


@cache
def _blas() -> ThreadpoolController:
    import_module("scipy.linalg")  # which brings a BLAS of its own
    return ThreadpoolController().select(user_api="blas")
