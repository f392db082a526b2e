"""The built-in relative relocation: against a master event, or by double differences."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import Annotated

import numpy as np
from msgspec import Meta

from seisledger.domain.locations import Ellipse, Origin
from seisledger.domain.relocation import RELATIVE, Misfit, Move, Omission, Relocation
from seisledger.domain.studies import Inconclusive
from seisledger.domain.time import from_seconds
from seisledger.science.geodesy import Floats
from seisledger.science.interfaces import Plugin, Predictor, Waveforms
from seisledger.science.relocation.interface import Member
from seisledger.science.relocation.lags import lag_links
from seisledger.science.relocation.solver import Cluster, Solved
from seisledger.science.relocation.table import DEPTH, TIME, Indices, Links, Table, joined, unique_pairs

_LEAST_STATIONS = 3
_LOOSE = "the system is ill-conditioned: its stations leave the relative epicentre undetermined"


class Differences(Plugin, frozen=True):
    max_separation_km: Annotated[float, Meta(gt=0, le=1000)] = 10.0
    """Of a pair, beyond what their error ellipses allow."""
    neighbours: Annotated[int, Meta(ge=1, le=100)] = 20
    min_shared_picks: Annotated[int, Meta(ge=4)] = 6
    path_sigma_s_km: Annotated[float, Meta(ge=0, le=1)] = 0.01
    """The error that unknown structure adds to a difference, for each km between its events."""
    correlate: bool = True
    band_hz: tuple[float, float] | None = None
    """By default it follows the distance."""
    min_correlation: Annotated[float, Meta(ge=0.3, le=1)] = 0.7
    probability: Annotated[float, Meta(gt=0, lt=1)] = 0.9

    def __post_init__(self) -> None:
        if self.band_hz and not 0.02 <= 2 * self.band_hz[0] <= self.band_hz[1] <= 1e4:
            raise ValueError("band_hz must span an octave or more, within 0.01 to 10,000 Hz")

    def relocate(
        self, members: Sequence[Member], master: str | None, predictor: Predictor, waveforms: Waveforms | None
    ) -> Relocation:
        if len(members) < 2:
            raise Inconclusive(
                f"relative location needs two located events, and there is {len(members) or 'none'}"
            )
        table = Table(members, predictor)
        anchor = None if master is None else [member.event_id for member in members].index(master)
        pairs = unique_pairs(self._partners(table, anchor))
        parts = [table.pick_links(pairs)]
        if waveforms and self.correlate:
            parts += lag_links(table, pairs, waveforms, self.band_hz, self.min_correlation)
        reasons: dict[int, str] = {}
        solved = self._solved(table, joined(parts), anchor, reasons)
        moves = [
            move
            for number, (links, events, solution) in enumerate(solved, 1)
            for move in self._moves(table, links, events, solution, number)
        ]
        moved = {move.event_id for move in moves}
        omissions = [
            Omission(
                member.event_id, reasons.get(event) or self._why_alone(table, event, anchor, event in pairs)
            )
            for event, member in enumerate(members)
            if member.event_id not in moved
        ]
        if not moves:
            reason, count = Counter(o.reason for o in omissions if o.event_id != master).most_common(1)[0]
            raise Inconclusive(f"none of {len(members)} events can be relocated; for {count}, {reason}")
        return Relocation(tuple(moves), tuple(omissions), _misfit(solved, False), _misfit(solved, True))

    def _partners(self, table: Table, anchor: int | None) -> list[list[int]]:
        limits = self.max_separation_km, self.min_shared_picks
        if anchor is None:
            return table.pairs(self.neighbours, *limits)
        linked = set(table.partners(anchor, np.arange(len(table.members)), *limits))
        return [[anchor] if event in linked else [] for event in range(len(table.members))]

    def _solved(
        self, table: Table, links: Links, anchor: int | None, reasons: dict[int, str]
    ) -> list[tuple[Links, Indices, Solved]]:
        """The largest cluster first. One with an event that cannot be placed is solved again without it."""
        waiting, done = list(_clusters(table, links)), []
        while waiting:
            cluster = Cluster(table, own := waiting.pop(), anchor, self.path_sigma_s_km)
            solution = cluster.solve()
            stations = _stations(table, own.where(solution.is_used))[cluster.events]
            faults = dict.fromkeys(cluster.events[solution.is_loose].tolist(), _LOOSE) | {
                event: f"too few stations: {count} agree with other events, and {_LEAST_STATIONS} are needed"
                for event, count in zip(cluster.events.tolist(), stations.tolist(), strict=True)
                if count < _LEAST_STATIONS
            }
            if faults:
                reasons |= faults
                is_out = np.isin(table.event, list(faults))
                waiting += _clusters(table, own.where(~is_out[own.first] & ~is_out[own.second]))
            else:
                done.append((own, cluster.events, solution))
        return sorted(done, key=lambda each: (-len(each[1]), each[1][0]))

    def _moves(
        self, table: Table, links: Links, events: Indices, solved: Solved, number: int
    ) -> Iterator[Move]:
        used = links.where(solved.is_used)
        ends, count = table.event[np.concatenate(used[:2])], len(table.members)
        stations, totals = _stations(table, used), np.bincount(ends, minlength=count)
        lags = np.bincount(ends[np.tile(used.sigma_s > 0, 2)], minlength=count)
        squares = np.bincount(ends, np.tile(solved.after_s[solved.is_used] ** 2, 2), count)
        for index, event in enumerate(events.tolist()):
            member, (latitude, longitude, depth_km, shift_s) = (
                table.members[event],
                solved.places[index].tolist(),
            )
            before = member.location.origin
            yield Move(
                member.event_id,
                number,
                before,
                Origin(before.time_ns + from_seconds(shift_s), latitude, longitude, depth_km),
                self._ellipse(solved.covariances[index], bool(solved.is_depth_held[index])),
                int(stations[event]),
                int(totals[event] - lags[event]),
                int(lags[event]),
                round(math.sqrt(squares[event] / totals[event]), 5),
            )

    def _ellipse(self, covariance: Floats, is_depth_held: bool) -> Ellipse:
        (north, cross), (_, east) = covariance[:DEPTH, :DEPTH].tolist()
        middle, half_gap = (north + east) / 2, math.hypot((north - east) / 2, cross)
        area, sigmas = -2 * math.log1p(-self.probability), NormalDist().inv_cdf((1 + self.probability) / 2)
        major, minor = (round(math.sqrt(area * max(middle + sign * half_gap, 0)), 4) for sign in (1, -1))
        time_s, depth_km = (round(sigmas * math.sqrt(covariance[each, each]), 4) for each in (TIME, DEPTH))
        strike = round(math.degrees(math.atan2(2 * cross, north - east) / 2) % 180, 1) if major else 0.0
        return Ellipse(
            RELATIVE, self.probability, major, minor, strike, time_s, None if is_depth_held else depth_km
        )

    def _why_alone(self, table: Table, event: int, anchor: int | None, had_partners: bool) -> str:
        if had_partners:
            return "the events that it was linked to could not be placed"
        others = np.arange(len(table.members)) if anchor in (None, event) else np.array([anchor])
        whom = "any other event" if len(others) > 1 else "the master"
        if not table.is_near(event, others, self.max_separation_km).any():
            return f"it is not within {self.max_separation_km:g} km of {whom}"
        return f"too few stations: it shares fewer than {self.min_shared_picks} picks with {whom} near it"


def _clusters(table: Table, links: Links) -> Iterator[Links]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second, count = table.event[links.first], table.event[links.second], len(table.members)
    labels = connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)), False)[1]
    return (links.where(labels[first] == label) for label in np.unique(labels[first]))


def _stations(table: Table, links: Links) -> Indices:
    """How many each event has."""
    rows = np.unique(np.concatenate(links[:2]))
    distinct = np.unique(np.stack([table.event[rows], table.station[table.path[rows]]]), axis=1)
    return np.bincount(distinct[0], minlength=len(table.members))


def _misfit(solved: Sequence[tuple[Links, Indices, Solved]], of_lags: bool) -> Misfit | None:
    sizes = np.hstack(
        [
            np.abs([each.before_s, each.after_s])[:, (links.sigma_s > 0) == of_lags]
            for links, _, each in solved
        ]
    )
    return Misfit(sizes.shape[1], *np.median(sizes, axis=1).round(5).tolist()) if sizes.size else None
