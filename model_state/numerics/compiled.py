"""How loops are compiled."""

import re
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (model_state[\w.]*) import (\w*)", re.MULTILINE)


def compiled(function: Function, **more: Any) -> Function:
    """Compiled on first use, and kept on disk. Sums may be reordered, but NaN and infinity keep their meaning."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, **more}
    # numba names its files after this. It would notice a change to the loop's own file, but not to what that imports.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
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


@cache
def _digest(file: Path) -> str:
    """Of a module and of all the model's that it imports, so that no upgrade runs an earlier version's loops."""
    reached, waiting = {file}, [file]
    while waiting:
        waiting += (new := _imports(waiting.pop()) - reached)
        reached |= new
    return blake2b(b"".join(sorted(map(_source, reached))), digest_size=6).hexdigest()


@cache
def _imports(file: Path) -> set[Path]:
    found = [(module.decode().replace(".", "/"), name.decode()) for module, name in _IMPORT.findall(_source(file))]
    places = (f"{module}{end}.py" for module, name in found for end in ("", "/__init__", f"/{name}"))
    return {path for place in places if (path := _ROOT / place).is_file()}


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()
