"""The commands that check a store and vouch for it."""

import sys
from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from seisledger.cli.options import store_options
from seisledger.cli.terminal import note, printable, progress_bars
from seisledger.domain.errors import Refusal

if TYPE_CHECKING:
    from seisledger.projections.verification import Check, Further

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_NEW_FILE = click.Path(dir_okay=False, path_type=Path)
key_option = click.option(
    "--key", "key_file", metavar="FILE", type=_FILE, help="The private key to sign with.  [default: your own]"
)


@click.command()
@click.argument("bundle", required=False, type=_FILE)
@click.option("--recompute", is_flag=True, help="Also compute every result again, and look for missing ones.")
@click.option(
    "--checkpoints", metavar="FILE", type=_FILE, multiple=True, help="Hold the log against those in a file."
)
@click.option(
    "--public-key", "public_keys", metavar="FILE", type=_FILE, multiple=True, help="A key that you trust."
)
@click.option("--against-store", is_flag=True, help="Also look for the bundle's entries in the store's log.")
@click.option("--strict", is_flag=True, help="Fail on notes too.")
@store_options
def verify(
    bundle: Path | None,
    recompute: bool,
    checkpoints: tuple[Path, ...],
    public_keys: tuple[Path, ...],
    against_store: bool,
    strict: bool,
) -> None:
    """Check a store's log, archive and read models, or check and recompute an evidence BUNDLE."""
    from seisledger.infrastructure.signing import read_public_key

    if bundle and checkpoints:
        raise click.UsageError("--checkpoints need a whole log; verify the store, then add --against-store")
    if not bundle and against_store:
        raise click.UsageError("--against-store needs a BUNDLE")
    if public_keys and not (bundle or checkpoints):
        raise click.UsageError("--public-key needs something that was signed: a BUNDLE, or --checkpoints")
    trusted = [read_public_key(path) for path in public_keys]
    checks = (
        _check_bundle(bundle, trusted, against_store)
        if bundle
        else _check_store(recompute, checkpoints, trusted)
    )
    _report(checks, strict)


def _check_bundle(bundle: Path, trusted: list[str], against_store: bool) -> list["Check"]:
    from seisledger.cli.stores import open_store
    from seisledger.processors.recomputation.evidence import verify_bundle

    with open_store() if against_store else nullcontext() as store:
        return list(verify_bundle(bundle, trusted, store.log if store else None))


def _check_store(recompute: bool, checkpoints: tuple[Path, ...], trusted: list[str]) -> list["Check"]:
    from seisledger.cli.stores import open_store
    from seisledger.projections.attestation import check_checkpoints
    from seisledger.projections.verification import verify as run_checks

    with open_store() as store, progress_bars() as bars:
        further: list[Further] = []
        if checkpoints:
            further.append(lambda fresh: check_checkpoints(fresh.log, checkpoints, trusted))
        if recompute:
            from seisledger.processors.recomputation import audit

            further.append(partial(audit.recompute, store, progress=bars))
        return list(run_checks(store, *further))


def _report(checks: Iterable["Check"], strict: bool) -> None:
    passed = True
    for check in checks:
        passed &= check.passed and not (strict and check.caveat)
        word, colour = (
            ("note", "yellow") if check.caveat else ("ok", "green") if check.passed else ("FAILED", "red")
        )
        click.echo(f"{click.style(word.ljust(6), fg=colour)}  {check.subject}: {printable(check.detail)}")
    sys.exit(0 if passed else 1)


@click.command()
@click.argument("file", type=_NEW_FILE)
@key_option
@store_options
def checkpoint(file: Path, key_file: Path | None) -> None:
    """Sign the log as it stands, and add that checkpoint to FILE.

    Hand copies to those who will audit you: a log that is later rewritten or shortened cannot match them.
    """
    from seisledger.cli.stores import open_store
    from seisledger.infrastructure.signing import signing_key
    from seisledger.projections.attestation import add_checkpoint

    with open_store() as store:
        if file.resolve().is_relative_to(store.archive.root.parent.resolve()):
            raise Refusal(f"{file} is inside the store, where it would prove nothing; keep it elsewhere")
        added = add_checkpoint(store, file, signing_key(key_file))
    note(f"Signed entries 1 to {added.position} with key {added.signature.fingerprint}, in {file}.")


@click.group()
def key() -> None:
    """The Ed25519 key that signs checkpoints, evidence and bulletins."""


@key.command()
@click.argument("file", type=_NEW_FILE)
@store_options
def create(file: Path) -> None:
    """Write a new private key to FILE, and print its public key."""
    from seisledger.infrastructure.signing import create_key, fingerprint

    created = create_key(file)
    click.echo(created.public_pem(), nl=False)
    note(f"Made key {fingerprint(created.public_key)}. Keep {file} secret, and outside the store.")


@key.command()
@key_option
@store_options
def show(key_file: Path | None) -> None:
    """Print the public key, for those who will check your signatures."""
    from seisledger.infrastructure.signing import fingerprint, signing_key

    own = signing_key(key_file)
    click.echo(own.public_pem(), nl=False)
    note(f"Its fingerprint is {fingerprint(own.public_key)}.")


COMMANDS = (verify, checkpoint, key)
