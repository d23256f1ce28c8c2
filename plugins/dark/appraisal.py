"""Picks a method's best range, and says how far to trust what it found there."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.dark.survey import COPIES, MEASURED, TWIN, Index, Survey, survey_of
from thermiv.plugins.fitting.junction import doubts_about_ideality
from thermiv.plugins.fitting.readings import Unfit
from thermiv.result import Result, Value

# How far a value may lie from that of `diode` and still be ok, as a fraction or in ln Is.
_ALLOWED = {"log_Is": 0.2, "n": 0.01, "Rs": 0.1, "G": 0.1}
_UNITS = {"n": "", "Rs": "ohm", "G": "S"}
# Further values, and which of the four each is a kind of.
_KINDS = {"Rs_H": "Rs", "Gp1": "G", "Gp2": "G"}


@dataclass(frozen=True)
class Estimate:
    """What a method found over one range.

    Attributes:
        values: by name, a number for each row of the survey; Is comes as `log_Is`.
        curves: by name, the x and y of each diagnostic curve of the measurement.
        expected: the twin's true values, where its circuit is drawn otherwise than in `diode`.
        assumed: values that were given and not found.
    """

    points: Index
    values: Mapping[str, Floats]
    curves: Mapping[str, tuple[Floats, Floats]]
    expected: Mapping[str, float] = field(default_factory=dict)
    assumed: Mapping[str, Value] = field(default_factory=dict)
    doubts: Sequence[str] = ()
    remarks: Sequence[str] = ()


def appraise(curve: Curve, method: Callable[[Survey], Iterable[Estimate]], needs: str) -> Result:
    """The best of the estimates that `method` offers; `needs` completes "This method needs"."""
    advice = f"This method needs {needs}; try 'diode'."
    try:
        # A range that does not suit the method gives NaN, and is passed over.
        with np.errstate(all="ignore"):
            survey = survey_of(curve)
            estimates = [estimate for estimate in method(survey) if _physical(estimate)]
            if not estimates:
                raise Unfit(f"No range of this curve gives a physical result. {advice}")
            best = min(estimates, key=lambda estimate: _expected_error(survey, estimate))
            return _report(survey, best, advice)
    except Unfit as reason:
        return Result.failure(str(reason))


def _physical(estimate: Estimate) -> bool:
    found = {name: rows[MEASURED] for name, rows in estimate.values.items()}
    finite = bool(np.isfinite(list(found.values())).all())
    return finite and found.get("n", 1) > 0 and abs(found["log_Is"]) < 300


@dataclass(frozen=True)
class _Errors:
    """One value beside the twin's true one, which is itself known only to `least`."""

    found: float
    expected: float
    least: float
    bias: float
    noise: float
    allowed: float

    @classmethod
    def of(cls, survey: Survey, estimate: Estimate, name: str) -> "_Errors":
        kind, rows = _KINDS.get(name, name), estimate.values[name]
        expected = estimate.expected.get(name, survey.twin_values[kind])
        if kind == "log_Is":
            least, scale = survey.reference["Is"].sigma / survey.reference["Is"].value, 1.0
        else:
            least, scale = survey.reference[kind].sigma, abs(expected)
        least = least if math.isfinite(least) else 0.0
        copies = rows[COPIES][np.isfinite(rows[COPIES])]
        # Noise also shifts a non-linear estimate, so the scatter is taken about the twin's.
        steady = len(copies) > 0.9 * len(rows[COPIES]) and math.isfinite(rows[TWIN])
        noise = np.sqrt(np.mean((copies - rows[TWIN]) ** 2)) if steady else math.inf
        bias = rows[TWIN] - expected if steady else 0.0
        allowed = _ALLOWED[kind] * scale
        if kind in ("Rs", "G"):
            # One that hardly shows in the curve has no value to be held to.
            shows = scale > max(_unseen(survey, kind), 2 * least)
            allowed = max(allowed, 3 * least) if shows else math.inf
        return cls(rows[MEASURED], expected, least, bias, noise, allowed)

    @property
    def sigma(self) -> float:
        """Never less than that of `diode`, nor than half the distance between the two."""
        own = math.hypot(self.bias, self.noise)
        return max(own, self.least, abs(self.found - self.expected) / 2)


def _unseen(survey: Survey, kind: str) -> float:
    """The Rs or G that changes no current by more than about 1 %."""
    v, i = survey.voltage[survey.clear], survey.current[TWIN, survey.clear]
    return 0.01 * float(survey.vth / i.max() if kind == "Rs" else (i / v).min())


def _expected_error(survey: Survey, estimate: Estimate) -> float:
    errors = [_Errors.of(survey, estimate, name) for name in estimate.values if name in _ALLOWED]
    return math.hypot(
        *(math.hypot(e.bias, e.noise) / e.allowed for e in errors if e.allowed < math.inf)
    )


def _report(survey: Survey, estimate: Estimate, advice: str) -> Result:
    errors = {name: _Errors.of(survey, estimate, name) for name in estimate.values}
    values = dict(_value(survey.curve, name, error) for name, error in errors.items())
    doubts = [*estimate.doubts, *_disagreements(errors, advice)]
    if "n" in values:
        doubts += doubts_about_ideality(values["n"])
    if survey.reference.status == "doubtful":
        doubts.append(survey.reference.messages[0])
    remarks = [
        f"{name} is undetermined: this method shows only that it is below "
        f"{value.value + 2 * value.sigma:.2g} {value.unit}."
        for name, value in values.items()
        if name in ("Rs", "G") and value.value <= 2 * value.sigma < math.inf
    ]
    v, i = survey.voltage[estimate.points], survey.current[MEASURED, estimate.points]
    remarks.append(f"The range used is {v[0]:.3g} to {v[-1]:.3g} V, {i[0]:.2g} to {i[-1]:.2g} A.")
    arrays = {
        name: np.array(xy)[:, np.isfinite(xy).all(axis=0)] for name, xy in estimate.curves.items()
    }
    return Result(
        {**values, **estimate.assumed},
        "doubtful" if doubts else "ok",
        [*dict.fromkeys(doubts), *estimate.remarks, *remarks],
        {"used": np.isin(survey.point_of, estimate.points), **arrays},
    )


def _value(curve: Curve, name: str, error: _Errors) -> tuple[str, Value]:
    sigma = error.sigma if math.isfinite(error.sigma) else math.nan
    if name == "log_Is":
        Is = math.exp(error.found)
        # A large error in the logarithm is lopsided: Is times sigma falls short of a higher truth.
        shortfall = Is * math.expm1(min(-error.bias, error.expected - error.found))
        return "Is", Value(Is, max(Is * sigma, shortfall), "A")
    if name == "n":
        thermometer = error.found * np.nan_to_num(curve.temperature_sigma) / curve.temperature
        sigma = max(sigma, math.hypot(error.bias, error.noise, thermometer))
    # A negative resistance or conductance is an error about zero, which its sigma covers.
    return name, Value(max(error.found, 0.0), sigma, _UNITS[_KINDS.get(name, name)])


def _disagreements(errors: Mapping[str, _Errors], advice: str) -> list[str]:
    def shown(name: str, value: float) -> str:
        return f"{math.exp(value):.3g} A" if name == "log_Is" else f"{value:.4g} {_UNITS[name]}"

    apart = [
        f"{name.removeprefix('log_')} = {shown(name, error.expected).strip()}"
        for name, error in errors.items()
        if name in _ALLOWED and abs(error.found - error.expected) > error.allowed
    ]
    if apart:
        return [f"A fit of the full model disagrees, with {', '.join(apart)}. {advice}"]
    if not errors["log_Is"].sigma < 2 * _ALLOWED["log_Is"]:
        return [f"Is is poorly determined. {advice}"]
    return []
