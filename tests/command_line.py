"""Driving the command line from tests."""

import csv
import io
import json
import sys

from click.testing import CliRunner

from seisledger.cli.main import main


class CommandLine:
    def __init__(self, folder, database_url=None):
        self.folder = folder
        self._place = ["--store", str(folder), *(["--database", database_url] if database_url else [])]

    def __call__(self, *arguments, status=0):
        result = CliRunner().invoke(main, [*map(str, arguments), *self._place], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def rows(self, *arguments, status=0):
        return list(csv.DictReader(io.StringIO(self(*arguments, "--format", "csv", status=status).stdout)))

    def query(self, document, status=0, **variables):
        reply = json.loads(
            self("query", document, "--variables", json.dumps(variables), status=status).stdout
        )
        return reply["errors"][0] if status else reply["data"]

    def configure(self, name, parameters, status=0):
        path = self.folder.parent / f"{name}.json"
        path.write_text(json.dumps({"parameters": parameters}))
        return self("config", "load", path, status=status)

    def position(self):
        return self.query("{position}")["position"]

    def process_arguments(self, *arguments):
        return [sys.executable, "-m", "seisledger", *map(str, arguments), *self._place]
