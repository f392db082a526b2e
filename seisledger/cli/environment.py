"""Brings `GMS_CONFIG_*` variables into the log, so that results can name the settings behind them."""

import logging
import os
from functools import partial

from seisledger.cli.stores import local_user
from seisledger.cli.terminal import note
from seisledger.commands.configuration import load_configurations, options_by_name
from seisledger.commands.work import execute
from seisledger.config.environment import overrides_in
from seisledger.config.resolver import ENVIRONMENT
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.processors.soh.service import LOCK
from seisledger.projections.store import Store

_log = logging.getLogger(__name__)


def adopt_environment(store: Store) -> None:
    """This process's variables replace those of earlier ones, unless a server is running with its own."""
    configurations = options_by_name(store.view())
    options, used, ignored = overrides_in(os.environ, configurations)
    if ignored:
        _log.warning("there is no setting for %s", ", ".join(ignored))
    if options == configurations.get(ENVIRONMENT, ()):
        return
    if (release := store.database.try_lock(LOCK)) is None:
        _log.warning("the GMS_CONFIG_ variables of the running server hold, not this command's")
        return
    release()
    reason = f"set by {', '.join(used)}"[:1000] if used else "the variables are no longer set"
    command = partial(load_configurations, configurations={ENVIRONMENT: options}, reason=reason)
    try:
        execute(store, Author(local_user(), "environment"), command)
    except Refusal as error:
        raise Refusal(f"{', '.join(used)}: {error}") from None
    note(f"Changed {ENVIRONMENT}: {reason}.")
