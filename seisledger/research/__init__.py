"""The Python API for researchers. docs/python.md describes all that is public."""

from seisledger.research.ledger import Ledger, open

__all__ = ["Ledger", "open"]
