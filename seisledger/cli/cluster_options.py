"""The options with which servers and workers join up."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


class Cluster(NamedTuple):
    nats: str | None
    nats_ca: Path | None
    nats_cert: Path | None
    nats_key: Path | None
    lease: float | None


def cluster_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command gets them as `cluster`."""

    @wraps(command)
    def gathered(**given: Any) -> Any:
        cluster = Cluster(*(given.pop(name) for name in Cluster._fields))
        if not cluster.nats and (cluster.nats_ca or cluster.nats_cert or cluster.nats_key):
            raise click.UsageError("--nats-ca, --nats-cert and --nats-key need --nats")
        return command(cluster=cluster, **given)

    options: dict[str, tuple[str, Any, str]] = {
        "nats": (
            "URL,...",
            str,
            "Share work over these JetStream nodes: nats:// or tls://user:password@host.",
        ),
        "nats-ca": ("FILE", _FILE, "Trust this authority for NATS."),
        "nats-cert": ("FILE", _FILE, "A client certificate for NATS."),
        "nats-key": ("FILE", _FILE, "Its key, unless it is in the same file."),
        "lease": (
            "SECONDS",
            click.IntRange(1, 3600),
            "Silent for this long, it loses its roles.  [default: 15]",
        ),
    }
    decorated: Callable[..., Any] = gathered
    for name, (metavar, kind, text) in reversed(options.items()):
        variable = f"SEISLEDGER_{name.upper().replace('-', '_')}"
        decorated = click.option(f"--{name}", metavar=metavar, type=kind, envvar=variable, help=text)(
            decorated
        )
    return decorated
