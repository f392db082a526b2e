"""Lets each subject declare its parts in its own modules, so that no central list must name them all."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any


def modules_of(package: str) -> list[ModuleType]:
    """Imported, in the order of their names."""
    names = sorted(found.name for found in pkgutil.iter_modules(import_module(package).__path__))
    return [import_module(f"{package}.{name}") for name in names]


def declared(package: str, name: str) -> tuple[Any, ...]:
    """Everything that the modules of a package list under a name."""
    return tuple(member for module in modules_of(package) for member in vars(module).get(name, ()))
