"""Figures for Prometheus. Only batches have labels, and only so many of them, which bounds the number of series."""

from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector, CollectorRegistry

from lexifleet_client.batch_status import live_workers
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import fleet

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
MOST_BATCHES = 100


class _Fleet(Collector):
    def __init__(self, db: Database | None) -> None:
        self._db = db

    def collect(self) -> Iterator[Metric]:
        db = self._db
        instances = GaugeMetricFamily("lexifleet_instances", "Instances by status.", labels=["batch", "status"])
        seconds = CounterMetricFamily("lexifleet_solver_seconds", "Solver time, over all workers.", labels=["batch"])
        if db:
            batches = queries.latest_batches(db, MOST_BATCHES)
            for batch, tally in zip(batches, queries.tallies(db, batches), strict=True):
                for status, number in tally.counts.items():
                    instances.add_metric([batch.name, status], number)
                seconds.add_metric([batch.name], tally.seconds)
        workers = live_workers(db) if db else []
        yield instances
        yield seconds
        yield GaugeMetricFamily("lexifleet_queue_depth", "Tasks that wait.", fleet.queue_depth(db) if db else 0)
        yield GaugeMetricFamily("lexifleet_workers", "Live worker processes.", len(workers))
        yield GaugeMetricFamily("lexifleet_busy_workers", "Those with work.", sum(bool(one.batch) for one in workers))
        lost = fleet.lost_leases(db) if db else 0
        yield CounterMetricFamily("lexifleet_lost_leases", "Work taken back from a dead or silent worker.", lost)


def exposition(db: Database | None) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Fleet(db))
    return generate_latest(registry)
