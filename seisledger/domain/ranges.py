"""A set of integers, kept as runs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator


class Ranges:
    """Each run is (first, one past the last)."""

    def __init__(self, runs: Iterable[tuple[int, int]] = ()) -> None:
        self._edges: list[int] = []
        for start, stop in runs:
            self.add(start, stop)

    def add(self, start: int, stop: int) -> None:
        if start < stop:
            first, last = bisect_left(self._edges, start), bisect_right(self._edges, stop)
            self._edges[first:last] = [start][first % 2 :] + [stop][last % 2 :]

    def remove(self, start: int, stop: int) -> None:
        if start < stop:
            first, last = bisect_left(self._edges, start), bisect_right(self._edges, stop)
            self._edges[first:last] = [start][: first % 2] + [stop][: last % 2]

    def without(self, other: "Ranges") -> "Ranges":
        left = Ranges(self)
        for run in other:
            left.remove(*run)
        return left

    def gaps(self) -> list[tuple[int, int]]:
        return list(zip(self._edges[1:-1:2], self._edges[2::2], strict=True))

    @property
    def start(self) -> int:
        return self._edges[0]

    @property
    def stop(self) -> int:
        return self._edges[-1]

    @property
    def size(self) -> int:
        return sum(stop - start for start, stop in self)

    def __contains__(self, number: int) -> bool:
        return bisect_right(self._edges, number) % 2 == 1

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    def __len__(self) -> int:
        """The number of runs."""
        return len(self._edges) // 2
