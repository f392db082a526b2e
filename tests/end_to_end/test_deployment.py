"""The files in deploy/ cannot be run here, but what they ask of the command line can be checked."""

import json
import re
import shlex
from pathlib import Path

import yaml

from seisledger.cli.main import main

PROJECT = Path(__file__).parents[2]
DEPLOY = PROJECT / "deploy"


def test_their_commands_and_options_exist():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    lines = [service["command"] for service in services if "build" in service]
    lines += map(json.loads, re.findall(r"^CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE))
    for unit in DEPLOY.glob("systemd/*.service"):
        lines += [shlex.split(re.search(r"/bin/seisledger (.*)", unit.read_text())[1].replace("%i", "8481"))]
    assert len(lines) == 7
    for words in lines:
        command = main
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(command.name, words)


def test_their_variables_are_read():
    source = "".join(path.read_text() for path in (PROJECT / "seisledger").rglob("*.py"))
    source += "".join(f'"{option.envvar}"' for option in main.commands["serve"].params)
    files = [path for path in DEPLOY.rglob("*") if path.is_file()]
    named = {name for path in files for name in re.findall(r"SEISLEDGER_\w+", path.read_text())}
    assert len(named) > 5 and [name for name in named if f'"{name}"' not in source] == []
