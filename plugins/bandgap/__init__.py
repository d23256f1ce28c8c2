"""`bandgap`: the band gap from how a junction changes with temperature."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Literal

from thermiv.curve import Curve
from thermiv.errors import InputError
from thermiv.plugins.bandgap.results import Wishes, of_open_circuit, of_saturation
from thermiv.plugins.bandgap.selection import Selection, measured
from thermiv.plugins.bandgap.series import MIN_TEMPERATURES
from thermiv.plugins.fitting.readings import Unfit
from thermiv.result import Result

_LARGEST_EXPONENT = 20


def bandgap(
    curves: Sequence[Curve],
    *,
    method: str = "diode",
    current_A: float | None = None,
    delta: float | Literal["free"] | None = None,
    joint: bool = False,
    schottky: bool | None = None,
) -> Result:
    """The band gap under each of several laws, from curves at three temperatures or more.

    With B = q/nkT, `Eg_cataldo` and `IA` fit Is = IA exp(-B Eg) (Cataldo et al. 2017, eq. 2).
    `Eg_power` has a further factor T^1.5, and `Eg_spice` SPICE's T^(3/n). `Eg_vt` is the junction's
    voltage at a fixed current, extended in a straight line to 0 K, and `Eg_voc` a lit cell's Voc.

    Args:
        method: the sweep plugin whose Is and n are used; for lit curves `solar` stands in for
            `diode`. Curves that lack its result are fitted.
        current_A: the current for `Eg_vt`; by default 1 mA, or the nearest that every fit covers.
        delta: adds `Eg_delta`, with a factor T^delta; "free" fits the exponent too.
        joint: adds `Eg_joint` and `n`, from one fit of all curves, with the factor T^delta if any.
        schottky: whether to add the Richardson plot's `barrier`; by default, where it may apply.
    """
    wishes = _checked(Wishes(current_A, delta, joint, schottky))
    usable = measured(curves)
    dark, lit = usable.of(lit=False), usable.of(lit=True)
    lit_method = "solar" if method == "diode" else method
    try:
        if lit.temperatures >= MIN_TEMPERATURES > dark.temperatures or not dark.curves:
            usable.drop(set(dark.curves), "not under light", harmless=True)
            return _of_lit(usable, lit_method, wishes, len(curves))
        if lit.temperatures < MIN_TEMPERATURES:
            usable.drop(set(lit.curves), "under light", harmless=True)
            return of_saturation(usable, method, wishes, len(curves))
        voc = of_open_circuit(lit, lit_method, len(curves))
        return _together(of_saturation(dark, method, wishes, len(curves)), voc)
    except Unfit as reason:
        return Result.failure(str(reason))


bandgap.min_temperatures = MIN_TEMPERATURES  # type: ignore[attr-defined]
bandgap.value_names = (  # type: ignore[attr-defined]
    *("Eg_cataldo", "IA", "Eg_power", "Eg_spice", "Eg_vt", "Eg_voc", "dVoc_dT"),
    *("Eg_delta", "delta", "Eg_joint", "n", "barrier", "AA", "richardson"),
)


def _of_lit(usable: Selection, method: str, wishes: Wishes, count: int) -> Result:
    """Voc needs no model, and stands alone where the cell's Is is not to be trusted."""
    voc = of_open_circuit(usable.of(lit=True), method, count)
    try:
        rest = of_saturation(usable.of(lit=True), method, wishes, count)
    except Unfit as reason:
        rest = Result.failure(str(reason))
    if rest.status == "ok":
        return _together(voc, rest)
    why = [message for message in rest.messages if message not in voc.messages][:1]
    remarks = [f"The laws for Is are not given. {message}" for message in why]
    return replace(voc, messages=[*voc.messages, *remarks])


def _together(first: Result, second: Result) -> Result:
    # Doubts come first among the messages.
    ranked = sorted((first, second), key=lambda result: result.status == "ok")
    return Result(
        {**first.values, **second.values},
        ranked[0].status,
        list(dict.fromkeys([*ranked[0].messages, *ranked[1].messages])),
        {**first.arrays, **second.arrays, "used": first.arrays["used"] | second.arrays["used"]},
    )


def _checked(wishes: Wishes) -> Wishes:
    current, delta = wishes.current_A, wishes.delta
    if current is not None and not (isinstance(current, Real) and 0 < float(current) < math.inf):
        raise InputError(f"current_A is {current!r}; give a current above 0, in amperes.")
    is_number = isinstance(delta, Real) and not isinstance(delta, bool)
    if delta not in (None, "free") and not (is_number and abs(float(delta)) <= _LARGEST_EXPONENT):
        raise InputError(f"delta is {delta!r}; give an exponent such as 1.5, or 'free'.")
    for name, wish in (("joint", wishes.joint), ("schottky", wishes.schottky)):
        if wish not in (None, True, False):
            raise InputError(f"{name} is {wish!r}; give true or false.")
    return wishes
