"""Measures every accuracy figure through the command line, and writes docs/accuracy.md."""

from itertools import groupby
from pathlib import Path

from benchmarks import (
    accuracy_arrays,
    accuracy_association,
    accuracy_location,
    accuracy_qc,
    accuracy_screening,
    accuracy_studies,
    accuracy_waveforms,
)
from benchmarks.running import DATA

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
INTRODUCTION = """\
# Accuracy

`make accuracy` writes this page from the public data sets in `../shared/data`, whose own notes give their
credit. Each figure comes from `seisledger run` with the default configuration, and the set's velocity model
if it has one, unless its row says otherwise. The defaults were chosen with these same sets in view, so expect
somewhat less on others.

Events are matched one to one, within 2 s and 10 km on local sets, 2.5 s and 15 km in Italy, 10 s and 50 km
on regional sets, and 50 s and 556 km worldwide. Most references omit small events, so an unmatched event is
not thereby false.
"""
SECTIONS = (
    (
        "From waveforms",
        accuracy_waveforms,
        "A pick matches only if it has the manual pick's phase. In local-nz-alpine the manual picks lie "
        "more than 0.1 s before the onsets that the records show; that offset is not taken out.",
    ),
    ("Arrays", accuracy_arrays, ""),
    ("Quality control", accuracy_qc, "Seeded faults are put into real records."),
    (
        "Association",
        accuracy_association,
        "A scrambled stream has each station's picks shifted by its own offset.",
    ),
    ("Location and magnitude", accuracy_location, ""),
    (
        "Screening",
        accuracy_screening,
        "Events are as processing leaves them, without review. The nuclear test's depth is held, and without "
        "responses it has no magnitude. Depths are the reference's.",
    ),
    (
        "Studies",
        accuracy_studies,
        "Relative positions are compared with both centroids made equal. The tensor's percentage is its "
        "variance reduction. MTtime's moment is Mw 4.32 by IASPEI's formula, which we use.",
    ),
)


def main() -> None:
    lines = [INTRODUCTION]
    for title, module, remark in SECTIONS:
        lines += [f"## {title}\n", *([f"{remark}\n"] if remark else [])]
        lines += ["| Data set | Measure | Target | Measured |", "|---|---|---|---|"]
        for name, rows in groupby(module.rows(DATA), key=lambda row: row[0]):
            lines += [f"| {'' if n else name} | {' | '.join(row[1:])} |" for n, row in enumerate(rows)]
        lines.append("")
    PAGE.write_text("\n".join(lines), encoding="utf-8")
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
