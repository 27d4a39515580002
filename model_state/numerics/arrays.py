"""Array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
OnDevice: TypeAlias = Any
"""An array with a path axis. It belongs to a `Device`, and is never mixed with host arrays."""


def ranges(lengths: Ints) -> tuple[Ints, Ints]:
    """Ranges of these lengths, end to end: which range each element is in, and its place there."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
