"""Everything that runs: the runner, its guardian, plugin workers, the daemon and the command line.

`from thermiv.daemon import Client` reaches a running daemon.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermiv.daemon.api.client import Client
    from thermiv.daemon.api.connection import ApiError, Unreachable

__all__ = ["ApiError", "Client", "Unreachable"]


def __getattr__(name: str) -> Any:
    # On first use, so that no command pays for an HTTP library that it does not need.
    if name in __all__:
        module = "client" if name == "Client" else "connection"
        return getattr(import_module(f"thermiv.daemon.api.{module}"), name)
    raise AttributeError(f"module 'thermiv.daemon' has no attribute {name!r}")
