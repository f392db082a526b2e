"""What the commands that conduct a study share."""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from seisledger.cli.terminal import note, progress_bars

if TYPE_CHECKING:
    from seisledger.domain.studies import Overrides, StudyRecord
    from seisledger.processors.studies import Method
    from seisledger.projections.store import Store


def _overrides(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> "Overrides":
    overrides: Overrides = {}
    for text in texts:
        from seisledger.replay.what_if import parse_value

        name, _, value = text.partition("=")
        step, _, key = name.strip().partition(".")
        if not (key and value.strip()):
            raise click.BadParameter(f"{text!r} is not like location.default_depth_km=5")
        overrides.setdefault(step, {})[key] = parse_value(value)
    return overrides


overrides_option = click.option(
    "--set",
    "overrides",
    metavar="STEP.PARAMETER=VALUE",
    multiple=True,
    callback=_overrides,
    help="In place of the configured value, for this study alone.",
)


def run_study(
    store: "Store", method: "Method[Any, Any]", request: Any, overrides: "Overrides | None" = None
) -> "StudyRecord":
    """Logs the study and says so. If it has no result, `result_as` ends the command with the reason."""
    from seisledger.cli.stores import local_user
    from seisledger.commands.work import execute
    from seisledger.domain.entries import Author
    from seisledger.domain.studies import CAUSE
    from seisledger.processors.studies import conduct
    from seisledger.projections.subjects.studies import STUDIES

    with progress_bars() as bars:
        command = partial(conduct, method=method, request=request, overrides=overrides, progress=bars)
        key = execute(store, Author(local_user(), CAUSE + method.name), command)
    record = store.view().find(STUDIES, [key])[key]
    note(f"Study {key}: {'no result' if record.result is None else record.summary}")
    return record
