"""Commands on configuration."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import msgspec

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.steps import AUTOMATIC, IMPORTED, default_option
from seisledger.config.validation import validate
from seisledger.domain.access import Permission
from seisledger.domain.configuration import Configuration, Options, ParameterRecord, ParameterSet
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.values import Making
from seisledger.projections.models import CONFIGURATIONS, PARAMETER_SETS
from seisledger.projections.view import View

MAX_OPTIONS = 1000


class Choice(NamedTuple):
    """Configuration that processing chose for itself."""

    configurations: Mapping[str, Options]
    reason: str
    making: Making


def options_by_name(view: View) -> dict[str, Options]:
    return {record.id: record.options for record in view.each(CONFIGURATIONS)}


def load_configurations(work: UnitOfWork, configurations: Mapping[str, Options], reason: str) -> list[str]:
    """Replace configurations as a user may. No options clears one. Returns the names that changed."""
    work.require(Permission.CONFIGURE)
    for name, options in configurations.items():
        if not re.fullmatch(r"\w[\w.-]{0,119}", name):
            raise Refusal(f"{name!r} cannot name a configuration; use letters, digits, dots and hyphens")
        if name.startswith(AUTOMATIC):
            raise Refusal(f"{name} is Seisledger's own choice; override it in {name.removeprefix(AUTOMATIC)}")
        if len(options) > MAX_OPTIONS:
            raise Refusal(f"configuration {name} has more than the limit of {MAX_OPTIONS} options")
    return set_configurations(work, configurations, require_text("reason", reason))


def set_configurations(
    work: UnitOfWork, configurations: Mapping[str, Options], reason: str, making: Making | None = None
) -> list[str]:
    current = options_by_name(work.view)
    changed = {
        name: stored
        for name, options in configurations.items()
        if (stored := _as_stored(name, options)) != current.get(name, ())
    }
    # Should an automatic choice clash with the user's parameters, that step fails, and no other.
    if checked := [name for name in changed if not name.startswith(AUTOMATIC)]:
        validate(current | changed, checked)
    for name, options in changed.items():
        if name in current:
            work.load(Configuration, name).trigger_event(
                Configuration.Replaced, options=options, reason=reason, making=making
            )
        else:
            work.begin(
                Configuration, Configuration.Defined, name, options=options, reason=reason, making=making
            )
    return list(changed)


def restore_configurations(work: UnitOfWork, past: View, name: str | None, reason: str) -> list[str]:
    """Put back what held in the past, as new entries. Automatic choices keep following the data."""
    work.require(Permission.CONFIGURE)
    then, now = options_by_name(past), options_by_name(work.view)
    if name is not None and name not in now:
        raise NotFound(f"there is no configuration named {name}")
    names = [name] if name else [known for known in now if not known.startswith(AUTOMATIC)]
    return load_configurations(work, {known: then.get(known, ()) for known in names}, reason)


def import_settings(work: UnitOfWork, settings: Mapping[str, Mapping[str, Any]], reason: str) -> list[str]:
    """Set parameters that came as files, by step, and keep that step's other imported ones."""
    current = options_by_name(work.view)
    configurations = {}
    for step, parameters in settings.items():
        earlier = current.get(IMPORTED + step) or (default_option({}),)
        values = {**earlier[0]["parameters"], **parameters}
        if step == "arrays":
            # One array's table does not replace another's.
            values["elements"] = earlier[0]["parameters"].get("elements", {}) | values["elements"]
        configurations[IMPORTED + step] = (default_option(values),)
    return set_configurations(work, configurations, reason)


def record_parameters(work: UnitOfWork, used: Iterable[ParameterRecord]) -> None:
    new = {record.id: record for record in used if not work.holds(ParameterSet, record.id)}
    for key in sorted(new.keys() - work.view.existing(PARAMETER_SETS, new)):
        work.begin(ParameterSet, ParameterSet.Recorded, key, parameters=new[key])


def _as_stored(name: str, options: Options) -> Options:
    try:
        return msgspec.json.decode(msgspec.json.encode(options), type=Options)
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise Refusal(f"configuration {name} is not a list of options ({error})") from None
