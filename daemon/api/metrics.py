"""Figures for Prometheus. They need no token, so they name no device and give no result."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from thermiv.daemon.service.service import Service
from thermiv.daemon.service.shapes.rigs import RigState

_READINGS = {
    "temperature_kelvin": ("temperature_K", "The stage's temperature, while a job runs."),
    "setpoint_kelvin": ("setpoint_K", "The stage's set-point, while a job runs."),
    "drive": ("drive", "The stage's drive in its own unit, while a job runs."),
}


def metrics_of(service: Service) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Figures(service))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Figures(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        service, shared = self._service, self._service.shared
        yield _gauge("healthy", "1 unless /healthz is failing.", not service.problems())
        yield _gauge("runs", "Runs in the index.", service.library.search({}, 0, 0).total)
        yield _gauge("unsent_alerts", "Alerts that wait to be retried.", shared.alerter.unsent)
        with suppress(OSError):
            free = shutil.disk_usage(shared.home.runs).free
            yield _gauge("disk_free_bytes", "On the disk of runs/.", free)
        jobs = GaugeMetricFamily("thermiv_jobs", "Jobs by state.", labels=["rig", "state"])
        for rig, state, count in shared.jobs.counts():
            jobs.add_metric([rig, state], count)
        yield jobs
        yield from self._rigs()

    def _rigs(self) -> Iterator[Metric]:
        keepers = self._service.fleet.keepers()
        rigs = [keeper.view() for keeper in keepers]
        states = GaugeMetricFamily("thermiv_rig_state", "1 for its state.", labels=["rig", "state"])
        for rig in rigs:
            for state in get_args(RigState):
                states.add_metric([rig.name, state], state == rig.state)
        yield states
        for name, (field, about) in _READINGS.items():
            gauge = GaugeMetricFamily(f"thermiv_rig_{name}", about, labels=["rig"])
            for rig in rigs:
                value = getattr(rig.progress and rig.progress.sample, field, None)
                if value is not None:
                    gauge.add_metric([rig.name], value)
            yield gauge
        about = "Control ticks that came a whole period late, or more."
        missed = CounterMetricFamily("thermiv_rig_missed_ticks", about, labels=["rig"])
        for keeper in keepers:
            missed.add_metric([keeper.name], keeper.attendant.missed_ticks)
        yield missed


def _gauge(name: str, about: str, value: float) -> Metric:
    return GaugeMetricFamily(f"thermiv_{name}", about, value)
