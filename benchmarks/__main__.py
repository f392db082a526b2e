"""Runs the speed benchmarks, each in a process of its own, and writes docs/performance.md.

A benchmark is any module here that has a SECTION. Quote a name to give it options: 'proof --entries 200000'.
"""

import argparse
import ast
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.figures import FIGURES_FILE, Figure, Section
from benchmarks.page import rewrite, section_text

FOLDER = Path(__file__).parent
FIRST = ("throughput", "association_speed", "live")
"""What most readers come for. The others follow by title."""


def sections(folder: Path = FOLDER) -> dict[str, Section]:
    """Nothing is imported: a child process would inherit this one's peak of memory."""
    found = {}
    for path in folder.glob("*.py"):
        for statement in ast.parse(path.read_text(encoding="utf-8")).body:
            match statement:
                case ast.Assign(targets=[ast.Name("SECTION")], value=ast.Call(keywords=keywords)):
                    found[path.stem] = Section(**{k.arg: ast.literal_eval(k.value) for k in keywords})
    order = sorted(found, key=lambda n: (FIRST.index(n) if n in FIRST else len(FIRST), found[n].title))
    return {name: found[name] for name in order}


def run(arguments: list[str], limit_s: float) -> tuple[list[Figure], str]:
    """The figures that Python reported with these arguments, and what went wrong, if anything."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as collected:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, FIGURES_FILE: collected.name}
        with subprocess.Popen(
            [sys.executable, *arguments], cwd=FOLDER.parent, env=environment, start_new_session=True
        ) as process:
            try:
                status = process.wait(limit_s)
                fault = f"it ended with status {status}" if status else ""
            except subprocess.TimeoutExpired:
                fault = f"it was stopped after {limit_s:.0f} s"
            finally:
                _end_group(process)
        figures = [Figure(*json.loads(line)) for line in collected]
    return figures, fault or ("" if figures else "it reported no figure")


def _end_group(process: subprocess.Popen) -> None:
    """An interrupt comes first, so that the benchmark can stop its servers and remove its files."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        os.killpg(process.pid, signal.SIGKILL)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--list", action="store_true", help="only name them, with the time that each takes")
    parser.add_argument("--skip", action="append", default=[], metavar="NAME")
    parser.add_argument(
        "--limit", type=float, help="seconds for each (default: by its usual time and options)"
    )
    parser.add_argument("--page", type=Path, default=FOLDER.parent / "docs" / "performance.md")
    options, known = parser.parse_args(), sections()
    chosen = [shlex.split(text) or [""] for text in options.names or known]
    if unknown := {*options.skip, *(name for name, *_ in chosen)} - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    chosen = [words for words in chosen if words[0] not in options.skip]
    if options.list:
        for name, *_ in chosen:
            print(f"{name:22}{known[name].seconds:5.0f} s  {known[name].title}")
        print(f"about {sum(known[name].seconds for name, *_ in chosen) / 60:.0f} minutes in all")
        return
    summary, has_failed = [], False
    for name, *own in chosen:
        print(f"\n== {name}: about {known[name].seconds:.0f} s", flush=True)
        began, usual_limit_s = time.monotonic(), 86_400 if own else 60 + 3 * known[name].seconds
        figures, fault = run(["-m", f"benchmarks.{name}", *own], options.limit or usual_limit_s)
        took_s, command = time.monotonic() - began, shlex.join(["python", "-m", f"benchmarks.{name}", *own])
        rewrite(options.page, {name: section_text(known[name], command, figures, took_s, fault)}, list(known))
        missed = sum(row.met is False for row in figures)
        summary.append(f"{name:22}{took_s:5.0f} s  {fault or f'{len(figures)} figures, {missed} missed'}")
        has_failed |= bool(fault)
    print("", *summary, f"Wrote {options.page}", sep="\n")
    sys.exit(int(has_failed))


if __name__ == "__main__":
    main()
