import csv
import json

import pytest
from click.testing import CliRunner

from seisledger.cli.main import main
from seisledger.domain.time import SECOND, parse_iso
from tests.command_line import CommandLine


def simulate(*arguments, status=0):
    result = CliRunner().invoke(main, ["simulate", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_run_finds_the_true_events_and_imports_none_of_the_truth(tmp_path):
    folder, cli = tmp_path / "network", CommandLine(tmp_path / "store")
    simulate(
        "--out",
        folder,
        "--preset",
        "regional-earthquake",
        "--stations",
        5,
        "--duration",
        "PT8M",
        "--faults-per-day",
        100,
    )
    (true,) = csv.DictReader((folder / "events.csv").read_text().splitlines())
    assert true["time"] == "2024-03-14T00:00:10.000000Z"
    assert json.loads((folder / "faults.jsonl").read_text().splitlines()[0])["station"].startswith("SY.")

    said = cli("import", folder).stderr
    assert "Read 16 of 19 files" in said
    assert cli.rows("detections") == []
    (found,) = cli.rows("run")
    assert abs(parse_iso(found["time"]) - parse_iso(true["time"])) < 2 * SECOND
    for column, tolerance in (("latitude", 0.1), ("longitude", 0.1), ("magnitude", 0.3)):
        assert float(found[column]) == pytest.approx(float(true[column]), abs=tolerance)


def test_a_seed_gives_the_same_bytes_and_a_used_folder_is_left_alone(tmp_path):
    for name in "ab":
        simulate("--out", tmp_path / name, "--stations", 2, "--duration", "pt2m", "--events-per-day", 5000)
    assert "is not empty" in simulate("--out", tmp_path / "a", "--seed", 2, status=1).stderr
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_failure_leaves_no_files(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("seisledger.simulation.files.miniseed", fail)
    assert "No space" in simulate("--out", tmp_path, status=1).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--duration 1h", 2, "like PT90S"),
        ("--duration PT0S", 2, "from PT1S"),
        ("--duration P999999999999D", 2, "duration"),
        ("--start 2024-03-14T00:00:00.5", 2, "whole second"),
        ("--speed 2", 2, "needs --seedlink"),
        ("--cd11 nowhere", 2, "not an address"),
        ("--cd11 1 --seedlink 0", 2, "not both"),
        ("--stations 1000", 1, "0 to 999"),
        ("--events-per-day nan", 1, "events per day"),
        ("--stations 999 --channels 8991 --sample-rate 250 --duration P366D", 1, "GB are free"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, status, message):
    assert message in simulate("--out", tmp_path, *options.split(), status=status).stderr
    assert list(tmp_path.iterdir()) == []
