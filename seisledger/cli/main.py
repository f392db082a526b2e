"""The `seisledger` command. Each command imports what it needs when it runs."""

import errno
import gc
import io
import os
import sys
from typing import Any

import click

from seisledger.cli.logs import log_options
from seisledger.cli.options import store_options
from seisledger.cli.terminal import printable
from seisledger.domain.discovery import declared
from seisledger.domain.errors import Refusal


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (Refusal, OSError) as error:
            # click ends quietly when the reader of a pipe has had enough.
            if isinstance(error, OSError) and error.errno == errno.EPIPE:
                raise
            raise click.ClickException(printable(str(error))) from error
        except UnicodeEncodeError as error:
            raise click.UsageError(
                f"{error.object[:80]!a} is not text in this terminal's encoding"
            ) from error


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="seisledger")
@store_options
@log_options
def main() -> None:
    """Seismic monitoring that can show how every number came about.

    Start with `seisledger demo`, or `seisledger run FOLDER` on your own data.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # Our matrices are small, and idle BLAS threads spin on the cores that processing needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Batches make many short-lived objects and few cycles; the default of 700 collects for nothing.
    gc.set_threshold(10_000)
    # A thread back from a short numpy call should not wait 5 ms for the interpreter.
    sys.setswitchinterval(0.0005)


for command in declared("seisledger.cli.commands", "COMMANDS"):
    main.add_command(command)
