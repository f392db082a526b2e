from sqlalchemy import text

from seisledger.projections import rebuilding
from seisledger.projections.models import STATIONS
from tests import small_network


def test_a_rebuild_lets_others_read_and_write_and_touches_only_what_differs(
    cli, store, tmp_path, monkeypatch
):
    cli("import", small_network.write_stations(tmp_path / "some.csv", ["S0", "S1", "S2", "S3"]))
    with store.database.writing() as connection:
        connection.execute(
            text("UPDATE stations SET state = replace(state, '40.', '41.') WHERE id = 'XX.S0'")
        )
        connection.execute(text("UPDATE stations SET valid_from = -5 WHERE id = 'XX.S2' AND version = 1"))
    waiting, counts = ["S4", "S5"], []

    def meanwhile(step, *_):
        # Were a write lock held, this import would never return.
        counts.append(store.view().count(STATIONS))
        if step == "compare" and waiting:
            cli("import", small_network.write_stations(tmp_path / "more.csv", [waiting.pop()]))

    monkeypatch.setattr(rebuilding, "PAGE", 3)
    assert rebuilding.rebuild(store, meanwhile) == (store.log.head(), 3)
    assert (counts[0], counts[-1]) == (4, 6)
    assert counts == sorted(counts)
    cli("verify")
    assert rebuilding.rebuild(store).mended_rows == 0
