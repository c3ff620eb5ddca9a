"""How much memory a user's work holds, and handing freed memory back to the system."""

import ctypes
import gc
import sys
from contextlib import suppress
from types import BuiltinFunctionType, FrameType, FunctionType, ModuleType

import numpy as np
import pandas as pd
import pyarrow
import shapely

_LEADING_ELSEWHERE = (type, ModuleType, FunctionType, BuiltinFunctionType, FrameType)
_FOLLOWED_PACKAGES = {"builtins", "collections", "functools", "pages", "sae_core", "scipy"}
_POINT_BYTES = 24
_SAMPLED_OBJECTS = 500


def footprint(root: object) -> int:
    """Bytes, roughly, of the files, tables and arrays that can be reached from `root`."""
    total, waiting = 0, [root]
    seen: dict[int, object] = {}
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, _LEADING_ELSEWHERE):
            continue
        seen[id(each)] = each
        if isinstance(each, pd.DataFrame | pd.Series | pd.Index):
            total += int(np.sum(each.memory_usage(deep=True)))
        elif isinstance(each, np.ndarray):
            total += sys.getsizeof(each) + _objects_in(each)
            waiting.append(each.base)
        elif isinstance(each, shapely.Geometry):
            total += _POINT_BYTES * int(shapely.get_num_coordinates(each))
        else:
            total += sys.getsizeof(each)
            if type(each).__module__.partition(".")[0] in _FOLLOWED_PACKAGES:
                waiting += gc.get_referents(each)
    return total


def _objects_in(array: np.ndarray) -> int:
    if array.dtype != object:
        return 0
    step = array.size // _SAMPLED_OBJECTS + 1
    return step * footprint(list(array.flat[::step]))


def release_freed_memory() -> None:
    """An idle server would not collect by itself, and the allocators hold on to what is freed."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only the GNU C library has it
            ctypes.CDLL(None).malloc_trim(0)
