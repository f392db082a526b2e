"""The commands that answer GraphQL."""

import json
import sys
from contextlib import ExitStack

import click

from seisledger.cli.cluster_options import Cluster, cluster_options
from seisledger.cli.exposure import Exposure, exposure_options
from seisledger.cli.logs import log_options
from seisledger.cli.options import port_option, store_options
from seisledger.cli.terminal import note, print_rows


@click.command()
@port_option
@exposure_options
@click.option("--no-processing", is_flag=True, help="Leave processing to workers.")
@cluster_options
@log_options
@store_options
def serve(port: int, exposure: Exposure, no_processing: bool, cluster: Cluster) -> None:
    """Serve GraphQL, and process whatever is imported or changed meanwhile.

    SIGTERM or Ctrl-C finishes the work in hand and stops. SIGQUIT stops at once.
    """
    from seisledger.cli.environment import adopt_environment
    from seisledger.cli.joining import joined
    from seisledger.cli.server import listening, serve_store

    with listening(port, exposure) as listener, joined("serve", cluster, not no_processing) as (store, part):
        adopt_environment(store)
        serve_store(store, listener, exposure, part)


@click.command()
@click.option("--no-serve", is_flag=True, help="Stop after printing the bulletin.")
@click.option("--live", is_flag=True, help="Instead, receive and process a simulated network as it runs.")
@port_option
@store_options
def demo(no_serve: bool, live: bool, port: int) -> None:
    """Process five real German earthquakes, compare with the EMSC's catalogue, and serve the result."""
    from seisledger.cli import demonstration
    from seisledger.cli.intake import import_paths, process
    from seisledger.cli.server import listening, serve_store
    from seisledger.cli.stores import open_store

    if live:
        from seisledger.cli.live_demonstration import simulated_network

        if no_serve:
            raise click.UsageError("--live needs the server; leave out --no-serve")
        with listening(port) as own_listener, open_store(create=True) as store, simulated_network(store):
            serve_store(store, own_listener)
        return
    paths = [demonstration.example_file(name) for name in ("inventory.xml", "data.mseed")]
    with ExitStack() as stack:
        listener = None if no_serve else stack.enter_context(listening(port))
        store = stack.enter_context(open_store(create=True))
        demonstration.require_no_other_data(store.view())
        note(demonstration.CREDIT)
        if not (import_paths(store, paths, None) and process(store)):
            sys.exit(1)
        print_rows(demonstration.COMPARISON_COLUMNS, demonstration.comparison_rows(store.view()), "table", "")
        note("Try `seisledger history EVENT` and `seisledger verify`. Give your own data another --store.")
        if listener:
            serve_store(store, listener)


@click.command()
@click.argument("graphql")
@click.option("--variables", metavar="JSON", default="{}", help="The query's variables, as an object.")
@store_options
def query(graphql: str, variables: str) -> None:
    """Run a GraphQL query or mutation on the store, with no server. - reads it from standard input."""
    import asyncio

    from strawberry.exceptions import MissingQueryError
    from strawberry.schema.exceptions import CannotGetOperationTypeError, InvalidOperationTypeError
    from strawberry.types.graphql import OperationType

    from seisledger.api.context import Session
    from seisledger.api.schema import schema
    from seisledger.cli.stores import local_user, open_store

    try:
        values = json.loads(variables)
    except ValueError:
        values = None
    if not isinstance(values, dict):
        raise click.BadParameter(
            'write a JSON object, such as \'{"id": "GR.BFO"}\'', param_hint="--variables"
        )
    document = sys.stdin.read() if graphql == "-" else graphql
    with open_store() as store:
        context, kinds = (
            {"session": Session(store, local_user())},
            {OperationType.QUERY, OperationType.MUTATION},
        )
        try:
            result = asyncio.run(schema().execute(document, values, context, allowed_operation_types=kinds))
        except (MissingQueryError, InvalidOperationTypeError, CannotGetOperationTypeError):
            raise click.UsageError("give one query or mutation; a subscription needs `serve`") from None
    errors = {"errors": [error.formatted for error in result.errors]} if result.errors else {}
    click.echo(json.dumps({"data": result.data, **errors}, indent=2))
    sys.exit(1 if errors else 0)


COMMANDS = (serve, query, demo)
