"""What one round leaves for the next. It only ever saves time: a round without it gives the same results."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from seisledger.projections.models import ReadModel
from seisledger.projections.view import View

Kept = TypeVar("Kept")


class Memory:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._kept: dict[Hashable, tuple[int, Any]] = {}

    def keep(self, key: Hashable, make: Callable[[], Kept], version: int = 0) -> Kept:
        """What was made under that key, unless it was for another version."""
        with self._lock:
            if key not in self._kept or self._kept[key][0] != version:
                self._kept[key] = version, make()
            return cast(Kept, self._kept[key][1])

    def derived(self, view: View, model: ReadModel[Any], make: Callable[[View], Kept]) -> Kept:
        """For as long as nothing of that kind changes."""
        return self.keep(make, lambda: make(view), view.last_change(model))
