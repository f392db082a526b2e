"""Opens a store for a server or worker, after checking all that would keep it from doing its part."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

import click
from sqlalchemy import select

from seisledger.cli.cluster_options import Cluster
from seisledger.cli.stores import named_addresses, named_place, open_store
from seisledger.domain.errors import Refusal
from seisledger.infrastructure.bus import require_reachable
from seisledger.infrastructure.database import LEASE_S
from seisledger.infrastructure.nats_address import nats_address
from seisledger.processors.member import Part, own_version
from seisledger.projections.members import require_version
from seisledger.projections.models import SEGMENTS
from seisledger.projections.store import Store

_NATS_TIMEOUT_S = 3.0


@contextmanager
def joined(command: str, cluster: Cluster, processes: bool = True) -> Iterator[tuple[Store, Part]]:
    address = None
    if command == "worker" and not (cluster.nats and named_place()[1] and named_addresses()):
        raise click.UsageError("a worker needs --database, --nats and --archive")
    if cluster.nats:
        if not named_place()[1]:
            raise click.UsageError("--nats needs --database: processes share their work through PostgreSQL")
        address = nats_address(
            cluster.nats, _NATS_TIMEOUT_S, cluster.nats_ca, cluster.nats_cert, cluster.nats_key
        )
        asyncio.run(require_reachable(address))
    with open_store(create=True, lease_s=cluster.lease or LEASE_S) as store:
        require_version(store.database, own_version())
        if command == "worker":
            _require_same_archive(store)
        yield store, Part(command, address, processes)


def _require_same_archive(store: Store) -> None:
    """Or it would fail every task that it takes."""
    newest = store.view().rows(select(SEGMENTS.c.state).order_by(SEGMENTS.c.valid_from.desc()).limit(10))
    if newest and not any(store.archive.has(SEGMENTS.decode(state).sha256) for (state,) in newest):
        raise Refusal("the archive lacks the store's newest waveforms; give the --archive that `serve` has")
