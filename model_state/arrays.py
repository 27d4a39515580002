"""Array types, and the one door between the host and the device that holds the paths."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
OnDevice: TypeAlias = Any
"""An array with a path axis. It belongs to `Device.xp`, and is never mixed with host arrays."""


@dataclass(frozen=True)
class Device:
    """Where arrays with a path axis live. `xp` is a namespace with NumPy's interface."""

    xp: ModuleType

    def upload(self, array: NDArray[Any]) -> OnDevice:
        return self.xp.asarray(array)

    def download(self, array: OnDevice) -> Floats:
        return np.asarray(array)


CPU = Device(np)
