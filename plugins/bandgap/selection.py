"""Chooses the curves that a fit across temperatures may rest on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from thermiv import readers
from thermiv.curve import (
    NOT_SETTLED,
    SELF_HEATING,
    TEMPERATURE_ASSUMED,
    TEMPERATURE_DRIFT,
    Curve,
    count_temperatures,
)
from thermiv.extraction import extract
from thermiv.result import Result

_NO_DEVICE = ("device-open", "device-short")
_SUSPECT = (TEMPERATURE_DRIFT, NOT_SETTLED, SELF_HEATING)

# A live run asks again after every sweep, and must not fit all its curves anew each time.
_fits: WeakKeyDictionary[Curve, dict[tuple[str, float, int], Result]] = WeakKeyDictionary()
_lit: WeakKeyDictionary[Curve, bool] = WeakKeyDictionary()


@dataclass
class Selection:
    """Curves by their place among those given, and what there is to say of those left out."""

    curves: dict[int, Curve]
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def temperatures(self) -> int:
        return count_temperatures(self.curves.values())

    def of(self, *, lit: bool) -> "Selection":
        """The lit curves or the dark ones."""
        chosen = {k: curve for k, curve in self.curves.items() if _is_lit(curve) == lit}
        return Selection(chosen, list(self.doubts), list(self.remarks))

    def drop(self, unusable: set[int], why: str, *, harmless: bool = False) -> None:
        """To lose most of the curves is a reason for doubt, unless it is `harmless`."""
        if unusable:
            self.curves = {k: curve for k, curve in self.curves.items() if k not in unusable}
            most = len(unusable) > len(self.curves) and not harmless
            sentence = f"Left out {count_curves(len(unusable))} {why}."
            (self.doubts if most else self.remarks).append(sentence)

    def avoid(self, suspect: set[int], why: str, temperatures: int) -> None:
        """Leave curves out if half of all, and so many temperatures, remain; else doubt them."""
        if not (suspect := suspect & self.curves.keys()):
            return
        rest = [curve for k, curve in self.curves.items() if k not in suspect]
        if len(suspect) <= len(rest) and count_temperatures(rest) >= temperatures:
            self.drop(suspect, why)
        else:
            self.doubts.append(
                f"The result rests on {count_curves(len(suspect))} {why}; too few others remain."
            )

    def avoid_flagged(self, temperatures: int) -> None:
        for flag in _SUSPECT:
            self.avoid(self._flagged(flag), f"flagged {flag}", temperatures)

    def keep_fitted(self, method: str) -> dict[int, Result]:
        """Drop the curves for which the method finds no junction, and give the others' fits."""
        fits = {k: fit_of(curve, method) for k, curve in self.curves.items()}
        failed = {k for k, fit in fits.items() if not _has_junction(fit)}
        self.drop(failed, f"for which '{method}' gave no Is and n")
        return fits

    def avoid_doubtful(self, fits: Mapping[int, Result], temperatures: int) -> None:
        doubtful = {k for k in self.curves if fits[k].status != "ok"}
        self.avoid(doubtful, "with a doubtful fit", temperatures)

    def _flagged(self, flag: str) -> set[int]:
        return {k for k, curve in self.curves.items() if flag in curve.flags}


def measured(curves: Sequence[Curve], *, any_temperature: bool = False) -> Selection:
    """The curves that had a device between the probes, and a known temperature."""
    selection = Selection(dict(enumerate(curves)))
    if not any_temperature:
        unknown = selection._flagged(TEMPERATURE_ASSUMED)
        selection.drop(unknown, "of unknown temperature", harmless=True)
    for flag in _NO_DEVICE:
        selection.drop(selection._flagged(flag), f"flagged {flag}")
    return selection


def fit_of(curve: Curve, method: str) -> Result:
    """The curve's own result, or else a new one. The curve is not changed."""
    if method in curve.results:
        return curve.results[method]
    known, key = _fits.setdefault(curve, {}), (method, curve.temperature, curve.cells)
    if key not in known:
        known[key] = extract(method, curve)
    return known[key]


def count_curves(count: int) -> str:
    return f"{count} curve" + "s" * (count != 1)


def _is_lit(curve: Curve) -> bool:
    if "diode" in curve.results and curve.results["diode"].status == "ok":
        return False
    if "solar" in curve.results and curve.results["solar"].status == "ok":
        return True
    if curve not in _lit:
        _lit[curve] = readers.is_lit(curve)
    return _lit[curve]


def _has_junction(fit: Result) -> bool:
    return fit.status != "failed" and all(
        name in fit and 0 < fit[name].value < math.inf for name in ("Is", "n")
    )
