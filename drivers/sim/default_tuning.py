"""The control settings that the default bench comes with."""

from typing import Any

from thermiv.drivers.sim.settings import BenchSettings

# What `thermiv autotune` prints for it. A test runs that again and compares.
TUNED = {
    "pid": {"gain_A_per_K": 1.52, "integral_s": 6.25, "derivative_s": 3.0},
    "model": {
        "pumping_K_per_s_A": 0.5268,
        "joule_K_per_s_A2": 0.06212,
        "relaxation_s": 100.1,
        "sensor_lag_s": 3.0,
    },
}


def tuning_for(bench: BenchSettings) -> dict[str, Any]:
    """Tables for [stage]. Any other stage starts untuned, as a real one does."""
    default = BenchSettings()
    parts = ("stage", "supply", "sensor", "probe", "block")
    return TUNED if all(getattr(bench, key) == getattr(default, key) for key in parts) else {}
