import json

import pytest

from seisledger.config.environment import overrides_in, variable_of
from seisledger.config.files import read_configurations
from seisledger.config.resolver import ENVIRONMENT, Resolver
from seisledger.config.steps import default_option
from seisledger.config.usage import unused
from seisledger.processors.soh.service import LOCK
from tests import small_network
from tests.command_line import CommandLine
from tests.served import embedded_store


def resolved(name, environment, **configurations):
    options = {key: (default_option(values),) for key, values in configurations.items()}
    return Resolver(options | {ENVIRONMENT: overrides_in(environment, options).options}).resolve(name, {})


def test_names_follow_the_guides_rule():
    assert (
        variable_of("cd11-rsdf-processor.retry-backoff-ms")
        == "GMS_CONFIG_CD11_RSDF_PROCESSOR__RETRY_BACKOFF_MS"
    )
    environment = {
        "GMS_CONFIG_SOH_CONTROL__REPROCESSINGPERIOD": "PT5S",
        "GMS_CONFIG_OSD_TTL_WORKER__STATIONSOH__TIMETOLIVE": "48",
        "GMS_CONFIG_SQL_URL": "jdbc:postgresql://elsewhere/gms",
    }
    assert resolved("soh-control", environment) == {"reprocessingPeriod": "PT5S"}
    assert resolved("soh", environment, soh={"settle_s": 1}) == {"settle_s": 1, "keep_trends_s": 48 * 3600}
    assert overrides_in(environment, {}).ignored == ["GMS_CONFIG_SQL_URL"]


@pytest.mark.parametrize(
    ("given", "effective"),
    [({}, {}), ({"cd11": {}}, {"cd11": {}}), ({"cd11": {"port": 8041}}, {"cd11": {"port": 9041}})],
)
def test_a_variable_moves_a_port_but_opens_none(given, effective):
    environment = {"GMS_CONFIG_CONNMAN__CONNECTION_MANAGER_WELL_KNOWN_PORT": "9041"}
    assert resolved("acquisition", environment, acquisition=given) == effective


def test_a_run_logs_its_variables_and_the_next_takes_them_back(tmp_path, monkeypatch):
    cli, stations = CommandLine(tmp_path / "store"), small_network.write_stations(tmp_path / "stations.csv")

    def threshold(*options):
        return json.loads(cli("config", "get", "detection", *options).stdout)["threshold"]

    monkeypatch.setenv("GMS_CONFIG_DETECTION__THRESHOLD", "high")
    assert "GMS_CONFIG_DETECTION__THRESHOLD: configuration detection" in cli("run", stations, status=1).stderr
    monkeypatch.setenv("GMS_CONFIG_DETECTION__THRESHOLD", "9.5")
    monkeypatch.setenv("GMS_CONFIG_SQL_PASSWORD", "hunter2")
    assert threshold() == 9.5 != threshold("--as-of", cli.position())
    said = cli("run", stations).stderr
    assert "no setting for GMS_CONFIG_SQL_PASSWORD" in said
    assert "hunter2" not in said
    monkeypatch.delenv("GMS_CONFIG_DETECTION__THRESHOLD")
    with embedded_store(cli.folder) as store:
        release = store.database.try_lock(LOCK)
        assert "running server" in cli("run", stations).stderr
        release()
    assert threshold() == 9.5
    cli("run", stations)
    assert threshold() != 9.5
    assert len(cli.rows("config", "history", ENVIRONMENT)) == 2


def test_a_gms_folder_gives_only_gms_configurations(tmp_path):
    for name in ("processing/connman.station-parameters/acquisition.json", "user-preferences/defaults.json"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(json.dumps(default_option({"cd11": {"port": 8041}})))
    assert list(read_configurations(tmp_path)) == ["connman.station-parameters"]


def test_a_global_is_used_only_through_one_that_is():
    refers = {
        "detection": "global.a",
        "global.a": "global.b",
        "other": "global.c",
        "global.b": "",
        "global.c": "",
    }
    configurations = {
        name: (default_option({f"$ref={to}": []} if to else {}),) for name, to in refers.items()
    }
    assert unused(refers, configurations) == ["other", "global.c"]
