"""The parts that instruments play. Procedures ask for a role and never for a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np

from thermiv import registry
from thermiv.clock import Clock
from thermiv.curve import Curve, Floats
from thermiv.drivers.limits import Limits
from thermiv.errors import InputError, InstrumentError, suggest
from thermiv.settings import BadKey, Section, validate

# Called at least every `CHECKPOINT_S` during long work. It raises when that work must stop.
Checkpoint = Callable[[], None]
CHECKPOINT_S = 0.25


@dataclass
class Context:
    """What all the drivers of one rig have in common."""

    clock: Clock = field(default_factory=Clock)
    limits: Limits = field(default_factory=Limits)
    # For drivers that share one piece of hardware, keyed by its address.
    shared: dict[str, Any] = field(default_factory=dict)
    # The coldest that a stage which only heats can get.
    room_K: float = 296.15


class Driver(ABC):
    """Made from a table of the rig file. Making one touches no hardware."""

    role: ClassVar[str]
    Settings: ClassVar[type[Section]] = Section

    def __init__(self, settings: Any, context: Context) -> None:
        self.settings = settings
        self.context = context
        self.clock = context.clock
        self.identity = ""
        self.parts: dict[str, Driver] = {}

    @property
    def address(self) -> str | None:
        """What two runs must not use at once, such as a VISA resource."""
        return None

    def connect(self) -> None:
        """Open the link afresh and set `identity`, refusing a wrong model. Energises nothing."""
        for part in self.parts.values():
            part.connect()

    def close(self) -> None:
        for part in self.parts.values():
            part.close()

    def walk(self, name: str) -> Iterator[tuple[str, "Driver"]]:
        """This driver and all those within it, with names such as "stage.supply"."""
        yield name, self
        for key, part in self.parts.items():
            yield from part.walk(f"{name}.{key}")

    def add_part(self, key: str, role: type["D"], table: Mapping[str, Any]) -> "D":
        part = self.parts[key] = build(key, role, table, self.context)
        return part


class Output(Driver):
    """A driver that can put power into something."""

    @abstractmethod
    def off(self) -> None:
        """Switch off at once. It must work before `connect`, mid-sweep, and with no reply."""

    @abstractmethod
    def is_off(self) -> bool:
        """Ask the instrument itself."""


@dataclass(frozen=True, eq=False)
class SweepPlan:
    """The levels to source, in V or A, and the most that the other quantity may reach.

    `nplc` and `delay_s` override the rig's own for this sweep.
    """

    source: Literal["voltage", "current"]
    levels: Floats
    compliance: float
    nplc: float | None = None
    delay_s: float | None = None

    def __post_init__(self) -> None:
        levels = np.array(self.levels, float)
        levels.flags.writeable = False
        object.__setattr__(self, "levels", levels)
        if self.source not in ("voltage", "current"):
            raise InputError(f"A sweep cannot source {self.source!r}; use voltage or current.")
        if levels.ndim != 1 or not len(levels) or not np.isfinite(levels).all():
            raise InputError("The sweep's levels are unusable; give a list of finite numbers.")
        for name, number in (("compliance", self.compliance), ("nplc", self.nplc)):
            if number is not None and not 0 < number < math.inf:
                raise InputError(f"The sweep's {name} is {number}; give a number above zero.")
        if self.delay_s is not None and not 0 <= self.delay_s < math.inf:
            raise InputError(f"The sweep's delay_s is {self.delay_s}; give a number from zero up.")

    @property
    def peak_voltage_V(self) -> float:
        return float(np.abs(self.levels).max()) if self.source == "voltage" else self.compliance

    @property
    def peak_current_A(self) -> float:
        return float(np.abs(self.levels).max()) if self.source == "current" else self.compliance


class Source(Output):
    """Sweeps the device. A driver supplies `measure`; callers use `sweep`."""

    role = "source"

    def check(self, plan: SweepPlan) -> None:
        """Raise `InputError` for a plan that is past the rig's limits or this instrument's."""
        self.context.limits.check_voltage(plan.peak_voltage_V)
        self.context.limits.check_current(plan.peak_current_A)

    def duration_s(self, plan: SweepPlan) -> float:
        """About how long the sweep takes."""
        return len(plan.levels) * ((plan.delay_s or 0.0) + 0.05)

    def sweep(self, plan: SweepPlan, checkpoint: Checkpoint = lambda: None) -> Curve:
        """One point for each level. However this ends, the output is told to go off."""
        self.check(plan)
        try:
            curve = self.measure(plan, checkpoint)
        finally:
            # Readings in hand are not given up for this; the caller confirms the state.
            with suppress(InstrumentError):
                self.off()
        if len(curve) != len(plan.levels):
            raise InstrumentError(
                f"The source returned {len(curve)} of {len(plan.levels)} points; "
                "check that nothing else is talking to it."
            )
        return curve

    def watch(self, plan: SweepPlan, checkpoint: Checkpoint) -> Generator[Curve, None, None]:
        """The same short sweep again and again, with the output off once this is closed."""
        self.check(plan)
        try:
            yield from self.repeat(plan, checkpoint)
        finally:
            with suppress(InstrumentError):
                self.off()

    def repeat(self, plan: SweepPlan, checkpoint: Checkpoint) -> Iterator[Curve]:
        """A driver overrides this if it can repeat a sweep without configuring again."""
        while True:
            yield self.measure(plan, checkpoint)

    @abstractmethod
    def measure(self, plan: SweepPlan, checkpoint: Checkpoint) -> Curve:
        """Configure the instrument from scratch, switch on and take the points."""


class Sensor(Driver):
    role = "sensor"

    @abstractmethod
    def read(self) -> float:
        """A fresh temperature in kelvin. An open or shorted sensor raises `SensorFault`."""


class Supply(Output):
    """Drives a Peltier element, in either direction."""

    role = "supply"

    def check(self, current_A: float) -> None:
        """Raise `InputError` for a current that this supply cannot give."""
        if not math.isfinite(current_A):
            raise InputError(f"The supply was asked for {current_A} A; give a finite current.")

    @abstractmethod
    def on(self) -> None:
        """Configure the instrument from scratch and switch on, at zero current."""

    @abstractmethod
    def set_current(self, current_A: float) -> None:
        """Raise `InstrumentError` if the supply is gone, or has switched itself off."""


@dataclass(frozen=True)
class StageReading:
    """`drive` is in the stage's `drive_unit`; `effort` runs from -1, full cooling, to +1."""

    temperature_K: float
    drive: float = 0.0
    effort: float = 0.0
    sink_K: float | None = None


class Stage(Output):
    """Holds the device at a temperature. Each tick of the control loop reads, then steers."""

    role = "stage"
    drive_unit: ClassVar[str] = ""
    controls_temperature: ClassVar[bool] = True
    period_s = 0.25
    # How long full drive may go unanswered by the sensor, unless the rig's [guards] say otherwise.
    response_s = 8.0

    def check(self, target_K: float) -> None:
        """Raise `InputError` for a target that is past the rig's limits or this stage's reach."""
        self.context.limits.check_temperature(target_K)

    def settling_s(self, start_K: float, target_K: float, tolerance_K: float) -> float:
        """About how long the sensor takes to get within the tolerance, and stay there."""
        step_K = abs(target_K - start_K)
        return step_K + 15 * math.log(max(step_K / tolerance_K, 1))

    @abstractmethod
    def read(self) -> StageReading:
        """A fresh reading. It must work with the output off, and must not switch it on."""

    @abstractmethod
    def steer(self, target_K: float, reading: StageReading) -> None:
        """Drive toward the target. After `connect` or `off`, this configures and switches on."""


D = TypeVar("D", bound=Driver)


def build(key: str, role: type[D], table: Mapping[str, Any], context: Context) -> D:
    """Make the driver that a table of the rig file names."""
    options = dict(table)
    try:
        driver = _find(role, options.pop("driver", None))
        return driver(validate(driver.Settings, options), context)
    except BadKey as error:
        raise error.within(key) from None


def _find(role: type[D], name: object) -> type[D]:
    entries = registry.installed(registry.DRIVERS)
    # One instrument may play several roles: "keithley2400" as a supply is "keithley2400-supply".
    for entry in (f"{name}-{role.role}", name):
        if isinstance(entry, str) and entry in entries:
            driver = registry.load(registry.DRIVERS, entry)
            if isinstance(driver, type) and issubclass(driver, role):
                return driver
    able = []
    for entry in entries:
        with suppress(InputError, TypeError):
            if issubclass(registry.load(registry.DRIVERS, entry), role):
                able.append(entry.removesuffix(f"-{role.role}"))
    if name is None:
        raise BadKey("driver", f"is missing; {suggest('', able)}")
    raise BadKey("driver", f"is {name!r}, which is no {role.role}; {suggest(str(name), able)}")
