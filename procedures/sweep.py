"""The measurement at one temperature, unless the campaign names another."""

from typing import ClassVar

from thermiv.drivers.roles import SweepPlan
from thermiv.procedures.hosting import RigProcedure


class SweepProcedure(RigProcedure):
    """Take the campaign's [sweep] as one hardware-timed list."""

    DATA_COLUMNS: ClassVar[list[str]] = ["Voltage (V)", "Current (A)", "Flags"]
    plan: SweepPlan

    def execute(self) -> None:
        curve = self.station.sweep(self.plan)
        programmed = f"Programmed ({'V' if self.plan.source == 'voltage' else 'A'})"
        readings = (curve.voltage, curve.current, curve.point_flags)
        columns = dict(zip(self.DATA_COLUMNS, readings, strict=True))
        self.emit("batch results", {**columns, programmed: self.plan.levels, **curve.columns})
