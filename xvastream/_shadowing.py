"""The internal packages have common names, so a user's own module can take the place of one."""

import sys
from importlib.util import find_spec
from pathlib import Path

_INTERNAL = ("streams", "handlers", "model_state")


def require_own_packages() -> None:
    """It runs none of the user's code."""
    for name in _INTERNAL:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        own = Path(__file__).parents[1] / name / "__init__.py"
        if spec and spec.origin and Path(spec.origin).resolve() != own.resolve():
            raise ImportError(
                f"{spec.origin} hides the package {name!r}, which is part of xvastream; rename it",
                name=name,
                path=spec.origin,
            )
