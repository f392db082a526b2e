"""A third party's events as seeds for association."""

import json

from tests import small_network
from tests.command_line import CommandLine


def test_a_seed_forms_an_event_only_with_detections_that_fit_and_it_can_be_recomputed(network, tmp_path):
    cli, (first, second) = CommandLine(tmp_path / "store"), small_network.EVENTS
    picks = sorted(small_network.picks(), key=lambda row: row[-1])
    # Of the second event, too few are left for association by itself.
    small_network.write_picks(tmp_path / "picks.csv", picks[: len(picks) // 2 + 4])
    (tmp_path / "seeding.json").write_text(json.dumps(option({"bulletins": ["other"]})))
    assert (
        len(
            cli.rows(
                "run", tmp_path / "picks.csv", network / "stations.csv", "--config", tmp_path / "seeding.json"
            )
        )
        == 1
    )

    def with_seeds(name, lag_s):
        rows = (
            f"{n},{time + lag_s * n},{north},{east},8"
            for n, (time, north, east) in enumerate((first, second))
        )
        (tmp_path / "theirs.csv").write_text("\n".join(["event_id,time,latitude,longitude,depth_km", *rows]))
        cli("import", tmp_path / "theirs.csv", "--bulletin", name)
        return cli.rows("run")

    assert len(with_seeds("not-configured", 0)) == 1
    assert len(with_seeds("other", 30)) == 1
    _, seeded = with_seeds("other", 0.3)
    assert seeded["phases"] == "4" and abs(float(seeded["latitude"]) - second[1]) < 0.05
    assert "seeding" in cli("explain", seeded["event_id"]).stdout
    cli("verify", "--recompute")
    cli("export", seeded["event_id"], "--format", "evidence", "-o", tmp_path / "bundle")
    assert len(with_seeds("other", 40)) == 1
    cli("verify", "--recompute")


def option(parameters):
    return {"name": "default", "constraints": [{"constraintType": "DEFAULT"}], "parameters": parameters}
