"""Event-sourced seismic monitoring. `seisledger.open` reads a store from Python."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seisledger.domain.errors import Refusal as Refusal
    from seisledger.research import Ledger as Ledger
    from seisledger.research import open as open

# Found when first asked for, so that `--help` does not wait for ObsPy.
_HOMES = {
    "open": "seisledger.research",
    "Ledger": "seisledger.research",
    "Refusal": "seisledger.domain.errors",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'seisledger' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
