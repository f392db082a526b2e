"""A filter for Seisledger, in a package of its own."""

from typing import ClassVar

from scipy.ndimage import median_filter

from seisledger.science.interfaces import Plugin
from seisledger.science.traces import Recording


class RunningMedian(Plugin, frozen=True):
    """Each sample becomes the median of those around it. The fields are the plugin's parameters."""

    version: ClassVar[str] = "1"

    samples: int = 3

    def __post_init__(self) -> None:
        if self.samples < 1 or self.samples % 2 == 0:
            raise ValueError("samples must be an odd number above zero")

    def apply(self, recording: Recording) -> Recording:
        smoothed = median_filter(recording.trace.samples, self.samples, mode="nearest")
        return recording._replace(trace=recording.trace._replace(samples=smoothed))
