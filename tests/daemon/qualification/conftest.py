import numpy as np
import pytest
import tomli_w

from thermiv import Curve
from thermiv.daemon.qualification.inspector import Inspector
from thermiv.daemon.qualification.judging import verdict_of
from thermiv.procedures.settings import Campaign
from thermiv.result import Result, Value
from thermiv.runfile import Outcome, Setup
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.settings import validate


@pytest.fixture
def judged(tmp_path):
    """Stores and judges a run of a 1 kΩ resistor. `fits` maps each °C to its n, or its Result."""

    def store(
        limits,
        fits,
        *,
        name=None,
        baseline=None,
        state="complete",
        planned_C=None,
        flags=(),
        results=None,
        device="D1",
        started="2027-01-01T12:00:00+00:00",
    ):
        tables = {
            "device": device,
            "temperature": {"points_C": planned_C or list(fits)},
            "sweep": {"start_V": 0, "stop_V": 1, "points": 11, "compliance_A": 0.004},
            "limit": limits,
        }
        path = tmp_path / (name or f"{len(list(tmp_path.iterdir()))}.h5")
        setup = Setup("q", device, started, campaign=tomli_w.dumps(tables))
        journal, voltage = Journal.create(path, setup), np.linspace(0, 1, 11)
        sweeps = {}
        for number, (at_C, fit) in enumerate(fits.items(), 1):
            fit = Result({"n": Value(fit, 0.01)}) if isinstance(fit, float) else fit
            sweeps[number] = Curve(
                voltage,
                voltage / 1000,
                at_C + 273.16,
                flags=flags,
                metadata={"temperature_set_K": at_C + 273.15},
                results={"diode": fit} if fit else {},
            )
        journal.add(Piece(sweeps=sweeps, results=results or {}))
        inspector = Inspector(validate(Campaign, tables), baseline and baseline.path)
        checks = inspector.checks(path, state, {})
        outcome = Outcome(state, verdict=verdict_of(checks))
        journal.add(Piece(checks=checks, outcome=outcome, baseline=inspector.baseline))
        return journal.close()

    return store
