"""A store's status as Prometheus gauges. They are the same from every process, unlike its own counters."""

from collections.abc import Callable, Iterable, Iterator

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from seisledger.domain.time import SECOND
from seisledger.infrastructure.metrics import REGISTRY
from seisledger.processors.system import ProcessorState, Status, write_obstacle
from seisledger.projections.progress import READ_MODELS

_OF_PROCESSORS: dict[str, tuple[str, Callable[[ProcessorState], float]]] = {
    "consumer_lag_entries": ("From the first unanswered entry to the log's end.", lambda p: p.lag.entries),
    "consumer_lag_seconds": ("How long the oldest work has been due.", lambda p: p.lag.seconds),
    "tasks_due": ("Tasks that wait for nothing but their turn.", lambda p: p.due),
    "tasks_failing": ("Tasks that failed and will be tried again.", lambda p: p.failing),
    "tasks_parked": ("Tasks that wait for an operator.", lambda p: p.parked),
    "processor_paused": ("Whether a controller has paused it.", lambda p: p.paused),
}


def exposition(status: Status | None) -> bytes:
    """Without a status, the database did not answer."""
    return generate_latest(REGISTRY) + generate_latest(_Gauges(status))


class _Gauges(Collector):
    def __init__(self, status: Status | None) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        yield _gauge("database_up", "Whether the database answered.", self._status is not None)
        if (status := self._status) is None:
            return
        database, lag = status.database, status.read_models
        yield _gauge("problems", "How many `seisledger status` would list.", len(status.problems))
        yield _gauge("log_position", "Entries in the log.", status.position)
        yield _gauge("log_timestamp_seconds", "Of the last entry.", (status.recorded_ns or 0) / SECOND)
        yield _gauge(
            "database_writable", "0 on a standby or a retired primary.", not write_obstacle(database)
        )
        yield _gauge("database_size_bytes", "Of the log and all tables.", database.size_bytes)
        yield _gauge("processes", "Servers and workers that run on the store.", len(status.running))
        yield _gauge("standbys", "Those that are connected.", len(database.standbys))
        # Standbys share a name unless they were given one.
        behind = sorted(
            (each.behind_bytes or 0, each.name) for each in database.standbys if each.behind_bytes is not None
        )
        yield _gauges(
            "standby_lag_bytes", "Not yet replayed.", "standby", {name: size for size, name in behind}.items()
        )
        yield _gauges(
            "projection_lag_entries", "Not yet projected.", "projection", [(READ_MODELS, lag.entries)]
        )
        yield _gauges(
            "projection_lag_seconds",
            "The age of the first of those.",
            "projection",
            [(READ_MODELS, lag.seconds)],
        )
        for name, (meaning, value_of) in _OF_PROCESSORS.items():
            yield _gauges(name, meaning, "processor", ((p.name, value_of(p)) for p in status.processors))
        copies = list(enumerate(status.archive, 1))
        yield _gauges(
            "archive_up",
            "Reachable, and with the newest object.",
            "copy",
            ((n, not c.fault) for n, c in copies),
        )
        yield _gauges(
            "archive_free_bytes", "On a folder's disk.", "copy", ((n, c.free_bytes) for n, c in copies)
        )


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"seisledger_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: Iterable[tuple[object, float | None]]) -> Metric:
    family = GaugeMetricFamily(f"seisledger_{name}", meaning, labels=[label])
    for key, value in values:
        if value is not None:
            family.add_metric([str(key)], value)
    return family
