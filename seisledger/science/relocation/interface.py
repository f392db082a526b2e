"""What the plugins of the steps `relocation` and `station-corrections` are given and must return."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from seisledger.domain.locations import Association, Location
from seisledger.domain.relocation import Corrections, Relocation
from seisledger.domain.stations import Position
from seisledger.science.interfaces import Predictor, Waveforms

WAVE_OF = dict.fromkeys(("P", "Pg", "Pb", "Pn"), "P") | dict.fromkeys(("S", "Sg", "Sb", "Sn"), "S")


class Path(NamedTuple):
    """Only times along the same one are compared, so a station that has moved counts as another."""

    station: str
    position: Position
    phase: str


class Onset(NamedTuple):
    path: Path
    time_ns: int
    sigma_s: float


class Member(NamedTuple):
    event_id: str
    location: Location
    onsets: tuple[Onset, ...]


class Relocator(Protocol):
    def relocate(
        self, members: Sequence[Member], master: str | None, predictor: Predictor, waveforms: Waveforms | None
    ) -> Relocation:
        """Raises Inconclusive if no event can be moved. The master must stay where it is."""


class CorrectionLearner(Protocol):
    def learn(self, events: Mapping[str, Sequence[Association]], earth_model: str) -> Corrections:
        """From residuals at trusted origins. Raises Inconclusive."""
