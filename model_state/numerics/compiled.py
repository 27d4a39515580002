"""How loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **more: Any) -> Function:
    """Compiled on first use, and kept on disk. Sums may be reordered, but NaN and infinity keep their meaning."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, **more}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # There is no folder to write to, so each process compiles its own.
        return cast(Function, numba.njit(**options)(function))


def inner(function: Function) -> Function:
    """For a loop that allocates nothing. It then counts no references to arrays, which costs more than short loops."""
    return compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def in_order(function: Function) -> Function:
    """An inner loop whose sums are never reordered, so that two versions of it round alike."""
    return compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath={"contract"})
