"""Agglomerative clustering on one less the correlation, and where to cut the tree."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta

from seisledger.science.interfaces import Plugin
from seisledger.science.traces import Samples

Correlation = Annotated[float, Meta(ge=0, le=1)]
# Milligan and Cooper's (1985) constant for Mojena's (1977) rule.
_MOJENA_SIGMAS = 1.25
_GAP = 1.5


class Merge(NamedTuple):
    """Leaves count from 0, and each merge makes the next number."""

    left: int
    right: int
    distance: float


class Clustering(Plugin, frozen=True):
    linkage: Literal["single", "complete", "average", "median", "centroid", "ward", "general"] = "average"
    weights: tuple[float, float, float, float] = (0.625, 0.625, -0.25, 0.0)
    """For `general`: Lance and Williams's (1967) two alphas, beta and gamma."""
    cut: Literal["cophenetic", "mojena", "variance"] = "cophenetic"
    join_above: Correlation = 0.9
    part_below: Correlation = 0.5
    """The rule chooses a threshold between these two; give both one value to fix it."""

    def __post_init__(self) -> None:
        if self.part_below > self.join_above:
            raise ValueError(f"part_below ({self.part_below}) is above join_above ({self.join_above})")
        if not all(abs(weight) <= 1 for weight in self.weights):
            raise ValueError("each of the weights must lie between -1 and 1")

    def merges(self, distances: Samples) -> list[Merge]:
        """By Lance and Williams's recurrence. Distances act as squares, which is what 1 - r is."""
        left, count = distances.astype(np.float64), len(distances)
        names, sizes, merges = list(range(count)), np.ones(count), list[Merge]()
        is_open = ~np.eye(count, dtype=bool)
        for name in range(count, 2 * count - 1):
            i, j = sorted(divmod(int(np.where(is_open, left, np.inf).argmin()), count))
            merges.append(Merge(names[i], names[j], float(left[i, j])))
            a, b, beta, gamma = self._weights(sizes[i], sizes[j], sizes)
            joined = a * left[i] + b * left[j] + beta * left[i, j] + gamma * np.abs(left[i] - left[j])
            left[i], left[:, i] = joined, joined
            is_open[j], is_open[:, j] = False, False
            names[i], sizes[i] = name, sizes[i] + sizes[j]
        return merges

    def _weights(self, i: float, j: float, k: Samples) -> Sequence[float | Samples]:
        rules: dict[str, Sequence[float | Samples]] = {
            "single": (0.5, 0.5, 0, -0.5),
            "complete": (0.5, 0.5, 0, 0.5),
            "average": (i / (i + j), j / (i + j), 0, 0),
            "median": (0.5, 0.5, -0.25, 0),
            "centroid": (i / (i + j), j / (i + j), -i * j / (i + j) ** 2, 0),
            "ward": ((i + k) / (i + j + k), (j + k) / (i + j + k), -k / (i + j + k), 0),
            "general": self.weights,
        }
        return rules[self.linkage]

    def threshold(self, distances: Samples, merges: Sequence[Merge]) -> float:
        """The distance up to which merges are kept: halfway between the last kept one and the next."""
        heights = np.maximum.accumulate([merge.distance for merge in merges])
        least, most = 1 - self.join_above, 1 - self.part_below
        fewest, count = (int(np.sum(heights <= limit)) for limit in (least, most))
        if self.cut == "mojena":
            count = min(count, int(np.sum(heights <= heights.mean() + _MOJENA_SIGMAS * heights.std())))
        elif count > fewest:
            # Neither rule can judge one family. It stands unless the tree has a clear gap.
            floored = np.maximum(heights, max(least, 1e-3))
            has_gap = bool((floored[1:] >= _GAP * floored[:-1]).any())
            scores = [*self._scores(distances, merges), 0.0 if has_gap else np.inf]
            count = max(range(fewest, count + 1), key=lambda kept: (scores[kept], kept))
        edges = [least, *heights.tolist(), most]
        return (max(min(edges[count], most), least) + max(min(edges[count + 1], most), least)) / 2

    def _scores(self, distances: Samples, merges: Sequence[Merge]) -> Iterator[float]:
        """For each number of merges kept, short of all. Both rules favour tight families far apart."""
        count = len(distances)
        pairs, total = count * (count - 1) / 2, float(distances.sum()) / 2
        members = {leaf: [leaf] for leaf in range(count)}
        sums, inner_pairs, inner = dict.fromkeys(members, 0.0), 0, 0.0
        yield 0.0
        for name, (a, b, _) in enumerate(merges[:-1], count):
            across = float(distances[np.ix_(members[a], members[b])].sum())
            inner_pairs, inner = inner_pairs + len(members[a]) * len(members[b]), inner + across
            members[name], sums[name] = members.pop(a) + members.pop(b), sums.pop(a) + sums.pop(b) + across
            if self.cut == "cophenetic":
                # The correlation of the distances with those of the cut tree, but for a constant factor.
                apart = (total - inner) / (pairs - inner_pairs) - inner / inner_pairs
                yield apart * (inner_pairs * (pairs - inner_pairs)) ** 0.5
            else:
                # Calinski and Harabasz (1974): the variance between families over that within them.
                within = max(sum(sums[key] / len(own) for key, own in members.items()), 1e-12)
                yield (total / count - within) / (len(members) - 1) / (within / (count - len(members)))


def families_of(merges: Sequence[Merge], threshold: float) -> list[list[int]]:
    """The leaves of each, lone ones too: the largest first, and then by their first leaves."""
    members = {leaf: [leaf] for leaf in range(len(merges) + 1)}
    for name, (left, right, distance) in enumerate(merges, len(merges) + 1):
        if distance > threshold:
            break
        members[name] = members.pop(left) + members.pop(right)
    return sorted((sorted(own) for own in members.values()), key=lambda own: (-len(own), own))


def leaf_order(merges: Sequence[Merge]) -> list[int]:
    """One in which no branches of the dendrogram cross."""
    members = {leaf: [leaf] for leaf in range(len(merges) + 1)}
    for name, (left, right, _) in enumerate(merges, len(merges) + 1):
        members[name] = members.pop(left) + members.pop(right)
    return members.popitem()[1]
