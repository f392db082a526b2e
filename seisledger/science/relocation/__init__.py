"""Locating events relative to each other, and learning stations' delays."""

from seisledger.science.relocation.corrections import MedianCorrections
from seisledger.science.relocation.relocator import Differences

__all__ = ["Differences", "MedianCorrections"]
