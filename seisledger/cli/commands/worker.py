"""The command that adds processing power to a store on PostgreSQL."""

import click

from seisledger.cli.cluster_options import Cluster, cluster_options
from seisledger.cli.logs import log_options
from seisledger.cli.options import store_options
from seisledger.cli.probes import Address, answering_probes, probes_option
from seisledger.cli.terminal import note


@click.command()
@cluster_options
@probes_option
@log_options
@store_options
def worker(cluster: Cluster, probes_at: Address | None) -> None:
    """Take a share of the processing. Needs --database, --nats and --archive.

    SIGTERM or Ctrl-C finishes the work in hand and stops. SIGQUIT stops at once.
    """
    import asyncio
    import signal

    from seisledger.cli.joining import joined
    from seisledger.cli.stopping import stopping
    from seisledger.processors.member import take_part
    from seisledger.processors.roles import cancel_all
    from seisledger.projections.leases import own_name

    async def work() -> None:
        task, stop = asyncio.create_task(take_part(store, part)), asyncio.Event()
        task.add_done_callback(lambda _: stop.set())
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        note(f"Working as {own_name()}. Press Ctrl-C to stop.")
        await stop.wait()
        draining()
        await cancel_all([task])
        if not task.cancelled():
            task.result()

    with (
        joined("worker", cluster) as (store, part),
        answering_probes(store, probes_at),
        stopping() as draining,
    ):
        asyncio.run(work())


COMMANDS = (worker,)
