"""Sections with so many faults that what lies between them is of no use."""

import numpy as np

from seisledger.domain.time import MINUTE, SECOND, Span, joined

_FEWEST_FAULTS = 5
# A clean stretch longer than this ends a section, and no fault counts for more. Otherwise one long gap
# would condemn the good data around it.
_LONGEST_NS = 10 * SECOND
_REACH_NS = 2 * MINUTE


def bad_sections(faults: list[Span], most_bad_share: float) -> list[Span]:
    """Each is as long as it can be, and begins and ends with a bad sample."""
    if len(faults) < _FEWEST_FAULTS:
        return []
    starts, ends = np.array(joined(faults)).T
    bad = np.minimum(ends - starts, _LONGEST_NS)
    clean = np.append(0, starts[1:] - ends[:-1])
    chain, bad_until, clean_until = np.cumsum(clean > _LONGEST_NS), np.cumsum(bad), np.cumsum(clean)
    stops = np.minimum(np.searchsorted(chain, chain, "right"), np.searchsorted(starts, ends + _REACH_NS))
    found = []
    for first in np.flatnonzero(stops - np.arange(len(stops)) >= _FEWEST_FAULTS).tolist():
        lasts = np.arange(first + _FEWEST_FAULTS - 1, stops[first])
        spoilt = bad_until[lasts] - bad_until[first] + bad[first]
        too_bad = lasts[spoilt > most_bad_share * (spoilt + clean_until[lasts] - clean_until[first])]
        if len(too_bad):
            # A long fault at either end has its own mask, and may reach far beyond the window.
            start_ns, end_ns = ends[first] - bad[first], starts[too_bad[-1]] + bad[too_bad[-1]]
            found.append(Span(int(start_ns), int(end_ns)))
    return joined(found)
