"""What a report is about: a run, or the curves of some files."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from thermiv.constants import celsius
from thermiv.curve import TEMPERATURE_ASSUMED, Curve
from thermiv.readers import is_lit
from thermiv.result import Result
from thermiv.runfile import Run, Setup

T = TypeVar("T")


class Entry(NamedTuple):
    """A curve, the number by which the report calls it, and the fit that the report shows."""

    number: int
    curve: Curve
    fit: Result | None

    @property
    def degrees(self) -> str:
        assumed = " (assumed)" if TEMPERATURE_ASSUMED in self.curve.flags else ""
        return f"{celsius(self.curve.temperature):.2f} °C{assumed}"


class Family(NamedTuple):
    """The lit curves, or the dark ones, and the one method that stands for them."""

    lit: bool
    method: str | None
    entries: list[Entry]

    @property
    def fitted(self) -> list[tuple[Entry, Result]]:
        return [(e, e.fit) for e in self.entries if e.fit and e.fit.status != "failed"]


@dataclass(frozen=True)
class Subject:
    """`problems` holds a sentence for each file that could not be read or option left unused."""

    title: str
    curves: Mapping[int, Curve]
    results: Mapping[str, Result]
    run: Run | None = None
    simulated: bool = False
    problems: Sequence[str] = ()

    @classmethod
    def of_run(cls, run: Run) -> "Subject":
        title = run.setup.device or run.setup.name or run.path.name
        sweeps = dict(sorted(run.sweeps.items()))
        return cls(title, sweeps, run.results, run, is_simulated(run.setup))

    @property
    def noun(self) -> str:
        return "sweep" if self.run else "curve"

    @cached_property
    def families(self) -> list[Family]:
        groups: dict[bool, dict[int, Curve]] = {}
        for number, curve in self.curves.items():
            groups.setdefault(is_lit(curve), {})[number] = curve
        families = []
        for lit, curves in sorted(groups.items()):
            method = _main_method(curves.values(), "solar" if lit else "diode")
            entries = [Entry(k, c, c.results.get(method or "")) for k, c in curves.items()]
            families.append(Family(lit, method, entries))
        return families


def is_simulated(setup: Setup) -> bool:
    """A bench file stood for the rig, or a served bench gave itself away."""
    with suppress(tomllib.TOMLDecodeError):
        if "bench" in tomllib.loads(setup.rig):
            return True
    has_bench_serial = any(
        re.match(r"[^,]*,[^,]*,\s*SIM\d", name) for name in setup.instruments.values()
    )
    return has_bench_serial or setup.rig.startswith("# Written by `thermiv sim`")


def spread(items: Sequence[T], most: int) -> list[T]:
    """No more than `most`, evenly spaced from the first to the last."""
    return [items[k] for k in np.linspace(0, len(items) - 1, min(most, len(items)), dtype=int)]


def _main_method(curves: Iterable[Curve], usual: str) -> str | None:
    """The usual method if it got anything, or else the first that did."""
    worked: dict[str, bool] = {}
    for curve in curves:
        for method, fit in curve.results.items():
            worked[method] = worked.get(method, False) or fit.status != "failed"
    return max(worked, key=lambda method: (worked[method], method == usual), default=None)
