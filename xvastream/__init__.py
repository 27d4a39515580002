"""Real-time XVA from Python: `Replay` values events in this process, and `Client` talks to a running service.

Only the names in `__all__` are public. Events, in and out, are the dicts that their JSON reads as.
"""

import importlib as _importlib
import typing as _typing

from xvastream._calculation import Calculation
from xvastream._errors import RejectedError, XvastreamError
from xvastream._shadowing import require_own_packages as _require_own_packages
from xvastream._tables import table

__all__ = ["Calculation", "Client", "RejectedError", "Replay", "XvastreamError", "table"]

_require_own_packages()

if _typing.TYPE_CHECKING:
    from xvastream._client import Client
    from xvastream._replay import Replay
else:

    def __getattr__(name: str) -> object:
        """One needs Kafka's library and the other a compiler, so each is imported when it is asked for."""
        if name not in ("Client", "Replay"):
            raise AttributeError(f"module 'xvastream' has no attribute {name!r}")
        _require_own_packages()  # A notebook may have changed its folder since.
        return getattr(_importlib.import_module(f"xvastream._{name.lower()}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
