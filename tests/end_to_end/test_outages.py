"""A short run of benchmarks/outages.py."""

import asyncio
from collections import Counter

from benchmarks.outages import deliver, stored_frames
from seisledger.projections.models import SEGMENTS
from tests import small_network
from tests.command_line import CommandLine
from tests.databases import on_sqlite


@on_sqlite
def test_cuts_and_kills_change_neither_the_frames_nor_the_bulletin(cli, store, network, tmp_path):
    frames = small_network.cd11_frames()
    cli("import", network / "stations.csv")
    outcome = asyncio.run(deliver(tmp_path, ["--store", str(cli.folder)], "XX", frames, kills=2))
    assert outcome.cuts and outcome.transmissions > len(outcome.sent)
    assert stored_frames(store) == Counter(outcome.sent)
    assert store.view().count(SEGMENTS) == 3 * len(outcome.sent)
    bulletin = cli.rows("run", network / "stations.csv")
    small_network.assert_both_found(bulletin)
    expected = CommandLine(tmp_path / "files").rows("run", network)
    assert small_network.without_ids(bulletin) == small_network.without_ids(expected)
    cli("verify")
