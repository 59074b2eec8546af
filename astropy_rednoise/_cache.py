"""A bounded store for work that depends on the sampling alone."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from ._typing import Array

_MAX_BYTES = 300_000_000
_MAX_ENTRIES = 256
_Value = TypeVar("_Value")
_store: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()


def digest(*arrays: Array | None) -> str:
    """Return a fingerprint of the arrays' shapes and contents."""
    state = hashlib.sha256()
    for array in arrays:
        state.update(repr(None if array is None else array.shape).encode())
        if array is not None:
            state.update(np.ascontiguousarray(array).tobytes())
    return state.hexdigest()


def shared(key: Hashable, build: Callable[[], _Value]) -> _Value:
    """Return the value stored under ``key``, building it if it is absent."""
    with _lock:
        if key in _store:
            _store.move_to_end(key)
            return _store[key]
    value = build()
    with _lock:
        _store[key] = value
        while (
            len(_store) > _MAX_ENTRIES
            or sum(getattr(entry, "nbytes", 0) for entry in _store.values())
            > _MAX_BYTES
        ):
            _store.popitem(last=False)
    return value


def clear() -> None:
    """Forget everything, so that a benchmark starts cold."""
    with _lock:
        _store.clear()
