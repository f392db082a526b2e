"""What this process counts and times, for Prometheus. Labels never hold users' text."""

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

REGISTRY = CollectorRegistry()
"""Our own, so that a program that imports Seisledger does not find these among its metrics."""
ProcessCollector(registry=REGISTRY)

_BUCKETS_S = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)


def _timer(name: str, of: str, *labels: str) -> Histogram:
    return Histogram(f"seisledger_{name}_seconds", of, labels, registry=REGISTRY, buckets=_BUCKETS_S)


def _counter(name: str, of: str, *labels: str) -> Counter:
    return Counter(f"seisledger_{name}", of, labels, registry=REGISTRY)


APPENDS = _timer("append", "Commits to the log, with the wait for their turn.")
APPENDED = _counter("entries_appended", "Log entries that this process appended.")
PROJECTIONS = _timer("projection", "Batches of entries taken into the read models.")
TASKS = _timer("task", "Tasks computed.", "processor")
TASK_FAILURES = _counter("task_failures", "Attempts at a task that failed.", "processor")
ARCHIVE_WRITES = _timer("archive_write", "Objects written to a copy of the archive.")
ARCHIVE_FAILURES = _counter("archive_failures", "Failures of a copy, numbered as named.", "copy")
REQUESTS = _timer("request", "HTTP requests, to the end of the reply.", "route", "status")
GRAPHQL_ERRORS = _counter("graphql_errors", "Errors in GraphQL replies.", "code")
COMPLAINTS = _counter("log_messages", "Warnings and errors that were logged.", "level", "source")
