"""Replays real recordings with analysts' edits on top: as recorded, and with a raised threshold.

python -m benchmarks.replay [SET...]
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.running import DATA
from tests.command_line import CommandLine
from tests.reviewing import listings, review

RAISED = {
    "local-corinth-2010": ["detection.threshold=40"],
    "regional-germany-ml": ["detection.threshold=40"],
    "array-grf-1991": ["detection.threshold=1000"],
}


def replays_alike(name: str, scratch: Path) -> bool:
    folder, cli = DATA / "waveforms" / name, CommandLine(scratch / "store")
    cli("run", *folder.glob("*.mseed"), folder / "stations.xml", *folder.glob("velocity.csv"))
    review(cli)
    cli("replay", "--to", scratch / "again", "--analysts")
    is_same = listings(CommandLine(scratch / "again")) == listings(cli)
    print(f"\n{name}\nReplayed, the listings are {'the same' if is_same else 'DIFFERENT'} (target: same).")
    print(cli("compare", "now", scratch / "again").stdout)

    cli("replay", "--to", scratch / "raised", "--analysts", *(f"--set={each}" for each in RAISED[name]))
    print(f"With {', '.join(RAISED[name])} (target: a different bulletin):")
    print(cli("compare", "now", scratch / "raised").stdout)
    return (
        is_same
        and not json.loads(cli("compare", "now", scratch / "raised", "--format=json").stdout)["identical"]
    )


def main() -> None:
    results = []
    for name in sys.argv[1:] or RAISED:
        with tempfile.TemporaryDirectory() as scratch:
            results.append(replays_alike(name, Path(scratch)))
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
