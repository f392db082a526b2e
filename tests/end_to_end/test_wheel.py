import csv
import os
import subprocess
import sys
from pathlib import Path

from tests.small_network import assert_both_found, picks, write_picks

PROJECT = Path(__file__).parents[2]


def test_the_wheel_runs_outside_the_checkout(network, tmp_path):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, PROJECT)
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", *tmp_path.glob("*.whl"))
    assert python("-c", "import seisledger; print(seisledger.__file__)").startswith(str(tmp_path))
    assert (tmp_path / "site/seisledger/api/graphiql.html").is_file()
    assert (tmp_path / "site/seisledger/api/workbench/static/shell/main.js").is_file()
    inputs = network / "stations.csv", write_picks(tmp_path / "picks.csv", picks(), labels="ab")
    bulletin = python("site/bin/seisledger", "run", *inputs, "--format", "csv")
    assert_both_found(list(csv.DictReader(bulletin.splitlines())))
    assert (tmp_path / "seisledger-data/ledger.sqlite").is_file()
