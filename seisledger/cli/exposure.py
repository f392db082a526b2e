"""The options that say where a server listens and whom it trusts. Nothing heavy is imported here."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@dataclass(frozen=True)
class Exposure:
    host: str = "127.0.0.1"
    server_name: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None
    plain_http: bool = False
    public: bool = False
    public_station: tuple[str, ...] = ()
    operator_token: bool = True
    rate_limit: int = 200
    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_claim: str = "sub"


_OPTIONS: dict[str, dict[str, Any]] = {
    "--host": {"metavar": "ADDRESS", "help": "Where to listen; 0.0.0.0 is everywhere."},
    "--server-name": {
        "metavar": "NAME",
        "multiple": True,
        "help": "Answer only to these names, and locally.",
    },
    "--tls-cert": {"type": _FILE, "help": "Serve HTTPS with this PEM certificate chain."},
    "--tls-key": {"type": _FILE, "help": "Its private key, if that is not in the same file."},
    "--plain-http": {"is_flag": True, "help": "Listen beyond this machine without TLS, as behind a proxy."},
    "--public": {"is_flag": True, "help": "Let anybody read released events, stations and waveforms."},
    "--public-station": {
        "metavar": "NET.STA",
        "multiple": True,
        "help": "With --public, open only these stations; also NET.*, or none.",
    },
    "--operator-token/--no-operator-token": {
        "help": "Print a token that may do anything until the server stops."
    },
    "--rate-limit": {
        "type": click.IntRange(1, 10**6),
        "metavar": "N",
        "help": "Requests a second for each account.",
    },
    "--oidc-issuer": {"metavar": "URL", "help": "Also accept this OpenID Connect issuer's tokens."},
    "--oidc-audience": {"metavar": "TEXT", "help": "What their aud claim must hold."},
    "--oidc-claim": {"metavar": "NAME", "help": "The claim that accounts are linked by."},
}


def exposure_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets them all as `exposure`."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        exposure = Exposure(**{field.name: given.pop(field.name) for field in fields(Exposure)})
        if exposure.tls_key and not exposure.tls_cert:
            raise click.UsageError("--tls-key needs --tls-cert")
        if exposure.public_station and not exposure.public:
            raise click.UsageError("--public-station needs --public")
        if bool(exposure.oidc_issuer) != bool(exposure.oidc_audience):
            raise click.UsageError("give both --oidc-issuer and --oidc-audience")
        command(exposure=exposure, **given)

    decorated: Callable[..., None] = gathered
    for flag, settings in reversed(_OPTIONS.items()):
        name = flag.partition("/")[0].removeprefix("--").replace("-", "_")
        default, variable = getattr(Exposure, name), f"SEISLEDGER_{name.upper()}"
        option = click.option(flag, default=default, show_default=bool(default), envvar=variable, **settings)
        decorated = option(decorated)
    return decorated
