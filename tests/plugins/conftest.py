import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import thermiv
from thermiv import model


@pytest.fixture(scope="session")
def devices():
    """The simulated devices and instruments that the benchmarks use too."""
    path = Path(__file__).parents[2] / "benchmarks" / "extraction_devices.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def measure(rng):
    """Makes a curve at 27 °C from true values, with noise of 0.2 % + 0.1 nA."""

    def curve(v, i, relative=0.002, floor=1e-10, **options):
        noisy = i * (1 + relative * rng.normal(size=len(v))) + floor * rng.normal(size=len(v))
        return thermiv.Curve(v, noisy, 300.15, **options)

    return curve


@pytest.fixture
def sweep():
    """200 exact points of a diode with Is = 1 pA, n = 1.4, Rs = 5 ohm and G = 0.1 µS."""
    v = np.linspace(0, 0.9, 200)
    return v, model.current(v, Is=1e-12, n=1.4, Rs=5, Gp2=1e-7)
