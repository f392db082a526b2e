"""The pytest plugin. Every test run on the machine loads it, so it imports the rest only when it is used."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from seisledger.replay.regression import Replayed


@pytest.fixture
def seisledger_replay(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Callable[..., "Replayed"]:
    """Replays an exported log, a backup or a store, named relative to the test's file."""
    from seisledger.replay.regression import Replayed

    def replay(
        captured: str | Path, *, config: str | Path | None = None, parameters: Mapping[str, Any] | None = None
    ) -> Replayed:
        here, scratch = request.path.parent, tmp_path_factory.mktemp("seisledger")
        return Replayed(here, here / captured, scratch, here / config if config else None, parameters or {})

    return replay
