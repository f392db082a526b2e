"""The program's own log, on stderr: short lines for people, or JSON for collectors."""

import json
import logging
import re
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

import click
from cachetools import TTLCache

from seisledger.cli.options import Command
from seisledger.cli.terminal import note

_QUIET_S, _MOST_REMEMBERED = 600, 1000
_SECRETS = re.compile(r"(?<=://)[^\s/]+(?=@)|(?<=password=)[^\s&]+")
# asyncio says this whenever a TLS connection of the NATS client ends.
_HARMLESS = "returning true from eof_received()"


def without_secrets(text: str) -> str:
    """A library's error can quote a URL. Of NATS, even the user's part can be a token."""
    return _SECRETS.sub("***", text)


class _Lines(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._said: TTLCache[str, bool] = TTLCache(_MOST_REMEMBERED, _QUIET_S)

    def emit(self, record: logging.LogRecord) -> None:
        from seisledger.infrastructure.causes import present_cause
        from seisledger.infrastructure.metrics import COMPLAINTS

        level, message = record.levelname.lower(), without_secrets(record.getMessage())
        if record.levelno >= logging.WARNING:
            COMPLAINTS.labels(level, record.name).inc()
        error = record.exc_info and record.exc_info[1]
        trace = without_secrets("".join(traceback.format_exception(error))) if error else None
        if self._as_json:
            time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            line: dict[str, object] = {
                "time": time,
                "level": level,
                "source": record.name,
                "pid": record.process,
            }
            line |= {"message": message, **present_cause(), **({"traceback": trace} if trace else {})}
            sys.stderr.write(json.dumps(line) + "\n")
        # Many windows can run into the same thing.
        elif message not in self._said:
            self._said[message] = True
            note(f"{level}: {message}")
            sys.stderr.write(trace or "")


def _choose(context: click.Context, parameter: click.Parameter, value: str) -> None:
    chosen = context.meta.setdefault(__name__, {})
    # A default must not overrule what was typed before the command's name.
    source = context.get_parameter_source(str(parameter.name))
    if parameter.name not in chosen or source is click.ParameterSource.COMMANDLINE:
        chosen[parameter.name] = value
    own, handler = logging.getLogger("seisledger"), _Lines(as_json=chosen.get("log_format") == "json")
    own.setLevel(chosen.get("log_level", "warning").upper())
    own.handlers = [handler]
    handler.addFilter(lambda record: not str(record.msg).startswith(_HARMLESS))
    # What libraries log goes here, unless they have a handler of their own.
    logging.lastResort = handler


def log_options(command: Command) -> Command:
    shared: dict[str, Any] = {"expose_value": False, "callback": _choose, "show_default": True}
    command = click.option(
        "--log-level",
        type=click.Choice(["error", "warning", "info"], case_sensitive=False),
        default="warning",
        envvar="SEISLEDGER_LOG_LEVEL",
        help="info adds a line for each commit.",
        **shared,
    )(command)
    return click.option(
        "--log-format",
        type=click.Choice(["text", "json"], case_sensitive=False),
        default="text",
        envvar="SEISLEDGER_LOG_FORMAT",
        help="Of warnings and errors, on stderr.",
        **shared,
    )(command)
