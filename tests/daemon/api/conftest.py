"""Runs that no daemon made."""

import numpy as np
import pytest

from thermiv import Curve, Result, model
from thermiv.runfile.layout import Piece, to_bytes
from thermiv.runfile.run import Outcome, Setup, log_of


def _curve(number):
    voltage, temperature = np.linspace(0, 0.7, 101), 290.0 + 10 * number
    current = model.current(voltage, Is=1e-9 * 2**number, n=1.8, Rs=3, temperature=temperature)
    fit = Result({"Is": 1e-9 * 2**number, "n": 1.8, "Rs": 3, "G": 0})
    return Curve(voltage, current, temperature, results={"diode": fit})


@pytest.fixture(scope="session")
def make_curve():
    return _curve


@pytest.fixture(scope="session")
def write_run():
    def write(path, device, day, verdict=None, sweeps=3):
        started = f"2026-03-{day:02d}T12:00:00+00:00"
        rows = [(t, 350.0 if t == 777 else 300.0, np.nan, 0.5) for t in range(2000)]
        piece = Piece(
            setup=Setup("by hand", device, started, sweeps),
            outcome=Outcome("complete", None, verdict, 2000.0, started),
            sweeps={number: _curve(number) for number in range(1, sweeps + 1)},
            log=log_of(rows),
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(to_bytes(piece))

    return write
