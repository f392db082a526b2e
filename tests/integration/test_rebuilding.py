from sqlalchemy import text

from seisledger.domain.time import iso
from seisledger.projections import rebuilding
from seisledger.projections.filters import DetectionFilter
from seisledger.projections.horizons import end_of
from seisledger.projections.models import DETECTIONS, STATIONS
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


def test_lists_of_the_past_are_whole_although_they_stop_at_its_horizon(cli, store, tmp_path):
    seen = {}
    # On the hour, then earlier than that, then later.
    for number, time in enumerate(["02:00:00", "01:00:00", "02:59:59", "03:00:00", "09:30:00"], 1):
        (tmp_path / "pick.csv").write_text(f"station,phase,time\nXX.S0,P,2024-03-01T{time}")
        cli("import", tmp_path / "pick.csv")
        seen[store.log.head()] = number
    for position, number in seen.items():
        view = store.view(str(position))
        assert view.count(DETECTIONS, *DetectionFilter().conditions(view)) == number
    assert iso(end_of(DETECTIONS, store.view(str(min(seen))), None)).startswith("2024-03-01T03:00:00")
