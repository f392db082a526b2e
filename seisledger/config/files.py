"""Reads configurations as GMS lays them out: a folder each, of files that hold one option or a list."""

import json
from pathlib import Path
from typing import Any, NoReturn

from seisledger.config.options import parse_option
from seisledger.config.steps import is_used
from seisledger.domain.configuration import Options
from seisledger.domain.errors import Refusal

MAX_FILE_BYTES = 8_000_000

# What else a whole GMS configuration folder holds. None of it is options.
_BESIDE_PROCESSING = ("station-reference", "system", "user-preferences")


def read_configurations(path: Path) -> dict[str, Options]:
    """From `NAME.json`, a folder `NAME`, or a folder of those."""
    if path.is_file():
        return {path.stem: _options(path)}
    if (path / "processing").is_dir() and any((path / name).is_dir() for name in _BESIDE_PROCESSING):
        path = path / "processing"
    found: dict[str, Options] = {}
    files = sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() == ".json" and not any(p.startswith(".") for p in file.relative_to(path).parts)
    )
    if not files:
        raise Refusal(f"{path}: no .json file here")
    for file in files:
        # A file in a GMS service's folder is that service's, even with the name of a configuration of ours.
        is_gms = file.parent != path and "." in file.parent.name
        name = file.parent.name if is_gms else _name(file.absolute())
        found[name] = found.get(name, ()) + _options(file)
    return found


def _name(file: Path) -> str:
    """The folder names the configuration, unless only the file's name means something to us."""
    folder = file.resolve().parent.name if file.parent.name == ".." else file.parent.name
    return file.stem if is_used(file.stem) and not is_used(folder) else folder


def _options(file: Path) -> Options:
    if file.stat().st_size > MAX_FILE_BYTES:
        raise Refusal(f"{file}: larger than the limit of {MAX_FILE_BYTES} bytes")
    try:
        # Given bytes, json detects UTF-8, -16 and -32 and drops a byte-order mark.
        written = json.loads(file.read_bytes(), parse_constant=_refuse_constant, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise Refusal(f"{file} line {error.lineno}: not JSON ({error.msg})") from None
    except UnicodeError:
        raise Refusal(f"{file}: not Unicode text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{file}: {error}") from None
    options = written if isinstance(written, list) else [written]
    for number, option in enumerate(options, 1):
        try:
            parse_option(option)
        except ValueError as error:
            raise Refusal(f"{file}, option {number}: {error}") from None
    return tuple(options)


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number that JSON allows")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) != value:
            raise ValueError(f"the key {key} is given twice, with different values")
    return found
