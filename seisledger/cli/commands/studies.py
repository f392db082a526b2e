"""The commands that list and show studies, and conduct one of any method."""

import json

import click

from seisledger.cli.options import as_of_option, format_option, store_options
from seisledger.cli.studies import overrides_option, run_study
from seisledger.cli.terminal import Column, print_rows
from seisledger.domain.errors import NotFound

_COLUMNS = (
    Column("study_id", "Study"),
    Column("method", "Method"),
    Column("subject", "Subject"),
    Column("position", "As of", 0),
    Column("has_result"),
    Column("summary", "Outcome"),
)


@click.group()
def study() -> None:
    """List, show and conduct studies, such as relocations."""


@study.command("list")
@click.option("--method")
@click.option("--subject", help="An event or channel.")
@as_of_option
@format_option
@store_options
def list_(method: str | None, subject: str | None, as_of: str | None, output_format: str) -> None:
    """List studies, each with its result in one line or the reason why it has none."""
    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects.studies import STUDIES, studies_of

    with open_store() as store:
        rows = (
            {
                "study_id": record.id,
                "method": record.method,
                "subject": record.subject,
                "position": record.making.position,
                "has_result": record.result is not None,
                "summary": record.summary,
            }
            for record in store.view(as_of).each(STUDIES, *studies_of(method, subject))
        )
        print_rows(_COLUMNS, rows, output_format, "No studies.")


@study.command()
@click.argument("study_id", metavar="STUDY")
@as_of_option
@store_options
def show(study_id: str, as_of: str | None) -> None:
    """Print a study's request, result and making as JSON."""
    import msgspec

    from seisledger.cli.stores import open_store
    from seisledger.projections.subjects.studies import STUDIES

    with open_store() as store:
        if (record := store.view(as_of).get(STUDIES, study_id)) is None:
            raise NotFound(f"there is no study {study_id[:60]}; `seisledger study list` lists them")
    click.echo(json.dumps(msgspec.to_builtins(record), indent=2))


@study.command()
@click.argument("name", metavar="METHOD")
@click.argument("request", metavar="[JSON]", default="{}")
@overrides_option
@store_options
def run(name: str, request: str, overrides: dict[str, dict[str, object]]) -> None:
    """Conduct a study by any installed method, and print its result as JSON."""
    from seisledger.cli.stores import open_store
    from seisledger.processors.studies import method_named, request_of

    try:
        fields = json.loads(request)
    except (ValueError, RecursionError) as error:
        raise click.UsageError(f"the request is not JSON: {error}") from None
    method = method_named(name)
    with open_store() as store:
        record = run_study(store, method, request_of(method, fields), overrides)
    click.echo(json.dumps(record.result_as(dict), indent=2))


COMMANDS = (study,)
