"""An array that is as strict as CuPy's or stricter: it never becomes a NumPy array, or meets one, unless asked."""

import operator
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import DTypeLike, NDArray

from testbed.cupy_stand_in.memory import MACHINE, MemoryPointer


class ndarray:  # noqa: N801
    __slots__ = ("_memory", "_numbers")
    __array_ufunc__ = None  # NumPy's functions then refuse it, and NumPy's scalars leave arithmetic to it.

    def __init__(self, numbers: NDArray[Any], memory: MemoryPointer) -> None:
        self._numbers, self._memory = numbers, memory

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __array_function__(self, function: Any, *_: object) -> NoReturn:
        raise TypeError(f"numpy.{function.__name__} was given an array that is on the device")

    @property
    def data(self) -> SimpleNamespace:
        return SimpleNamespace(ptr=self._numbers.__array_interface__["data"][0])

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator["ndarray"]:
        return (self[place] for place in range(len(self)))

    def __bool__(self) -> bool:
        return bool(asnumpy(self))

    def __getitem__(self, key: Any) -> "ndarray":
        parts = _index(key)
        return self._derived(self._numbers[parts if any(each is ... for each in parts) else (*parts, ...)])

    def __setitem__(self, key: Any, value: Any) -> None:
        MACHINE.traffic.array_operations += 1
        self._numbers[_index(key)] = _operand(value)

    def _derived(self, found: Any) -> "ndarray":
        """A view is free. Anything else took memory and a kernel."""
        if isinstance(found, np.ndarray) and (not found.size or np.may_share_memory(found, self._numbers)):
            return ndarray(found, self._memory)
        return computed(found)


def empty(shape: int | tuple[int, ...], dtype: DTypeLike = float) -> ndarray:
    memory = MACHINE.allocate(int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return ndarray(memory.contents.view(dtype).reshape(shape), memory)


def _stored(numbers: NDArray[Any]) -> ndarray:
    """Fortran's order is kept, since CuPy may keep it."""
    if numbers.dtype.kind not in "biuf":
        raise TypeError(f"Unsupported dtype {numbers.dtype}")
    flip = numbers.flags.f_contiguous and not numbers.flags.c_contiguous
    array = empty(numbers.shape[::-1] if flip else numbers.shape, numbers.dtype)
    array._numbers = array._numbers.T if flip else array._numbers
    array._numbers[...] = numbers
    return array


def computed(found: Any) -> ndarray:
    """Even one number stays on the device."""
    MACHINE.traffic.array_operations += 1
    return _stored(np.asarray(found))


def asarray(array: NDArray[Any]) -> ndarray:
    if not isinstance(array, np.ndarray):
        raise TypeError(f"only a NumPy array is uploaded, not {type(array).__name__}")
    MACHINE.traffic.uploaded += array.nbytes
    return _stored(array)


def asnumpy(array: ndarray) -> NDArray[Any]:
    numbers = numbers_of(array)
    MACHINE.traffic.downloaded += numbers.nbytes
    return numbers.copy()


def numbers_of(array: object) -> NDArray[Any]:
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}: an array on the device is needed")
    return array._numbers


def _operand(value: object) -> Any:
    return value if isinstance(value, int | float | np.number | np.bool) else numbers_of(value)


def _index(key: Any) -> tuple[Any, ...]:
    """CuPy would upload a list or a NumPy array here, unseen."""
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(each if each is None or each is ... or isinstance(each, slice) else _operand(each) for each in parts)


def elementwise(function: Callable[..., Any]) -> Callable[..., ndarray]:
    def apply(*operands: object, out: ndarray | None = None) -> ndarray:
        with np.errstate(all="ignore"):  # A GPU does not warn.
            if out is None:
                return computed(function(*map(_operand, operands)))
            function(*map(_operand, operands), out=numbers_of(out))
        MACHINE.traffic.array_operations += 1
        return out

    return apply


def _add_arithmetic(name: str, function: Callable[..., Any]) -> None:
    apply = elementwise(function)
    setattr(ndarray, f"__{name}__", lambda self, other: apply(self, other))
    setattr(ndarray, f"__r{name}__", lambda self, other: apply(other, self))
    setattr(ndarray, f"__i{name}__", lambda self, other: apply(self, other, out=self))


def _method(name: str) -> Callable[..., ndarray]:
    return lambda self, *given, **named: self._derived(getattr(self._numbers, name)(*given, **named))


def _attribute(name: str, *, is_array: bool) -> property:
    read = operator.attrgetter(f"_numbers.{name}")
    return property((lambda self: self._derived(read(self))) if is_array else read)


_ARITHMETIC = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.divide, "pow": np.power}
for _name, _function in _ARITHMETIC.items():
    _add_arithmetic(_name, _function)
for _name in ("lt", "le", "eq", "ne", "gt", "ge", "neg", "abs", "matmul"):
    setattr(ndarray, f"__{_name}__", elementwise(getattr(operator, _name)))
for _name in ("astype", "copy", "mean", "reshape", "sum", "view"):
    setattr(ndarray, _name, _method(_name))
for _name in ("dtype", "flags", "shape", "size", "real", "T"):
    setattr(ndarray, _name, _attribute(_name, is_array=_name in ("real", "T")))
