"""Loading configuration from tests."""

import json


def configure(cli, name, status=0, reason="a test", **parameters):
    path = cli.folder.parent / f"{name}.json"
    path.write_text(json.dumps({"name": "all", "parameters": parameters}))
    return cli("config", "load", path, "--reason", reason, status=status)
