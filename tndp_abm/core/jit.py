"""Typed numba decorators for the hot loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from tndp_abm.core.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: An array of a `record_type`, or one of its entries.
Records = Any
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}  # a wrapper that is never called takes time to compile

#: Inside a kernel, `variable(0)` stops numba from compiling each helper once more just for that constant.
variable = cast(Callable[[int], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk for later runs."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # there is no writable place for the cache
        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """A plain function that kernels may call too. It must not make arrays.

    It is compiled without reference counting, which would cost more than its body.
    """
    return cast(_Function, register_jitable(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A `helper` that is copied into its callers, for one that is called so often that the call would show."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "forceinline": True}
    return cast(_Function, register_jitable(**options, **_OPTIONS)(function))


def record_type(**fields: type) -> np.dtype[Any]:
    """The type of an array of records. A kernel reads their fields by name: `labels[3].cost`."""
    return np.dtype(list(fields.items()), align=True)
