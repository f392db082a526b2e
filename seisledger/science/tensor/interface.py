"""What a plugin of the moment-tensor step is given and must return."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from seisledger.domain.earth import VelocityModel
from seisledger.domain.locations import Origin
from seisledger.domain.tensors import GreensFiles, MomentTensor, PreparedFiles
from seisledger.science.geodesy import Floats
from seisledger.science.interfaces import Listener, Waveforms
from seisledger.science.tensor.greens import Library
from seisledger.science.tensor.prepared import Prepared


class Scene(NamedTuple):
    origin: Origin
    magnitude: float | None
    listeners: Sequence[Listener]
    waveforms: Waveforms
    model: Callable[[], str | VelocityModel]
    """That of the travel times."""
    library: Callable[[GreensFiles], Library]
    prepared: Callable[[PreparedFiles], Sequence[Prepared]]


class Comparison(NamedTuple):
    """One component in metres or m/s. The synthetic is shifted onto the record."""

    station: str
    component: str
    start_s: float
    rate_hz: float
    observed: Floats
    synthetic: Floats


class Inverted(NamedTuple):
    """Only the tensor is logged; the rest is computed again when it is wanted."""

    tensor: MomentTensor
    comparisons: Sequence[Comparison]
    resampled: Floats
    """A row of epsilon and k for each bootstrap sample."""


class TensorSolver(Protocol):
    @property
    def min_magnitude(self) -> float:
        """Of the events that a sequence solves."""

    def reach_s(self, magnitude: float | None) -> float:
        """The longest time after the origin that it reads."""

    def solve(self, scene: Scene) -> Inverted:
        """Raises Inconclusive."""
