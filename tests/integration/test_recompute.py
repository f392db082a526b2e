import json

import pytest

from seisledger.config import software
from seisledger.processors.recomputation import results
from tests import audited
from tests.forgery import copy_of, first, forging


@pytest.fixture
def honest(tmp_path_factory):
    return audited.automatic(tmp_path_factory)


@pytest.fixture
def forged(honest, tmp_path):
    return copy_of(honest, tmp_path / "store")


def failures(result):
    return [line for line in result.stdout.splitlines() if line.startswith("FAILED")]


def test_every_result_is_reproduced_exactly_superseded_ones_too(honest):
    log = honest.query("{log(first: 1000) {nodes {type data}}}")["log"]["nodes"]
    assert {"mask.superseded", "event.revised"} <= {entry["type"] for entry in log}
    assert "second-look:" in json.dumps(log)
    made = sum('"configuration_version"' in json.dumps(entry["data"]) for entry in log)
    report = honest("verify", "--recompute", "--strict").stdout
    assert f"results: {made} recomputed, all exactly (mask" in report
    assert "completeness: processing all data afresh would change nothing" in report


def test_forged_results_pass_the_chain_and_are_each_named_by_recomputing(forged):
    with forging(forged) as log:
        mask, data = first(log, "mask.raised", lambda d: d["mask"]["kind"] == "gap")
        data["mask"]["kind"] = "spike"
        detection, data = first(log, "detection.detected")
        data["pick"]["snr"] += 0.001
        misattributed, data = first(log, "detection.detected", lambda d: d["pick"]["station"] == "XX.S5")
        data["making"]["inputs"].pop()
        _, data = first(log, "configuration.defined", lambda d: "window_s" in json.dumps(d["options"]))
        data["options"][0]["name"] = "tuned"
    forged("verify")
    named = "\n".join(failures(forged("verify", "--recompute", status=1)))
    for expected in (
        f"mask {mask} (log entry",
        f"detection {detection} (log entry",
        "differs: snr is",
        f"detection {misattributed} (log entry",
        "differs: making.inputs[seg-",
        "configuration auto.association (log entry",
    ):
        assert expected in named


def test_a_moved_event_and_a_lowered_magnitude_are_named_with_both_values(forged):
    with forging(forged) as log:
        located, data = first(log[::-1], "event.revised")
        origin = data["hypothesis"]["finding"]["location"]["origin"]
        depth_km, origin["depth_km"] = origin["depth_km"], 33.0
        _, data = first(log, "event.sized")
        magnitude, data["magnitudes"][0]["value"] = data["magnitudes"][0]["value"], -1.0
    named = "\n".join(failures(forged("verify", "--recompute", status=1)))
    assert f"results: location of event {located} (log entry" in named
    assert f"location.origin.depth_km is 33.0 in the log, but {depth_km} when recomputed" in named
    assert "results: magnitudes of event reported (log entry" in named
    assert f"[ML].value is -1.0 in the log, but {magnitude} when recomputed" in named


def test_an_event_that_was_left_out_of_the_log_is_found_again(forged):
    hidden = forged.rows("events")[-1]["event_id"]
    with forging(forged) as log:
        version = sum(row["stream"] == f"event:{hidden}" for row in log) + 1
        entry = log[-1]["entry"] | {"schema": 1, "data": {"reason": "not formed again"}}
        log.append(
            {"stream": f"event:{hidden}", "version": version, "topic": "event.superseded", "entry": entry}
        )
    assert len(forged.rows("events")) == 2
    assert (
        f"completeness: event {hidden} is missing" in failures(forged("verify", "--recompute", status=1))[0]
    )


@pytest.mark.long
def test_other_software_gets_a_notice_and_a_tolerance_that_is_still_a_limit(honest, forged, monkeypatch):
    with forging(forged) as log:
        _, near = first(log, "detection.detected")
        near["pick"]["snr"] *= 1.001
        far, data = first(log, "detection.detected", lambda d: d["pick"]["station"] == "XX.S5")
        data["pick"]["period_s"] += 0.5
    now = software.running_software()
    newer = type(now)("par-newer", now.plugin, now.values | {"numpy": "99.0"})
    monkeypatch.setattr(results, "running_software", lambda: newer)
    assert "now 99.0" in honest("verify", "--recompute", "--strict").stdout
    result = forged("verify", "--recompute", status=1)
    assert "note    results: 2 differ by more than rounding" in result.stdout
    assert f"numpy {now.values['numpy']}, now 99.0), so the tolerance was 0.01 s" in result.stdout
    named = [line for line in failures(result) if "results: detection" in line]
    assert len(named) == 1
    assert f"{far} (log entry" in named[0]


def test_what_was_computed_for_analysts_is_recomputed_too_and_cannot_be_forged(tmp_path_factory, tmp_path):
    cli = copy_of(audited.reviewed(tmp_path_factory), tmp_path / "store")
    cli("verify", "--recompute", "--strict")
    with forging(cli) as log:
        picked, data = first(log, "detection.picked")
        data["pick"]["period_s"] += 1
        saved, data = first(log, "event.saved", lambda data: not data["solved"].get("magnitudes"))
        data["solved"]["hypothesis"]["finding"]["location"]["origin"]["latitude"] += 0.1
        _, data = first(log, "event.saved", lambda data: data["solved"].get("magnitudes"))
        data["solved"]["magnitudes"][0]["value"] += 1
        _, data = first(log, "event.extended")
        data["hypothesis"]["finding"]["location"]["origin"]["depth_km"] += 1
    named = [line.split(" (log entry")[0] for line in failures(cli("verify", "--recompute", status=1))]
    assert [line.removeprefix("FAILED  results: ") for line in named[:4]] == [
        f"detection {picked}",
        f"location of event {saved}",
        "magnitudes of event reported",
        "location of event reported",
    ]
