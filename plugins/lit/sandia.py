"""`sandia`: Hansen's sequence, for one cell at several irradiances (review 4.4.4)."""

from collections.abc import Sequence

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.lit.appraisal import Sweep, against_fit
from thermiv.plugins.lit.integrals import by_co_content
from thermiv.plugins.solar.figures import regress
from thermiv.plugins.solar.options import positive
from thermiv.result import Result

# Voc falls by 2 mV/K, and the whole of its change with irradiance may be 20 mV.
_SAME_TEMPERATURE_K = 0.5
_LEAST_RATIO = 1.3
_STRAIGHT_THERMAL_VOLTAGES = 0.1


def sandia(curves: Sequence[Curve], *, n: float | None = None) -> Result:
    """n from Voc against irradiance; then Rp and Rs from the co-content, Is, and Iph.

        Voc = const + a ln E,    a = cells n kT/q
        Is = (Isc - Voc/Rp) exp(-Voc/a)                          (eq. 103)
        Iph = Isc + Is (exp(Isc Rs/a) - 1) + Isc Rs/Rp           (eq. 104)

    The effective irradiance E is proportional to Isc. The largest group of lit curves at one
    temperature is used. The values are those of its brightest curve, and the arrays have them all.

    Args:
        n: the ideality factor, as from a dark curve; with it one lit curve is enough.
    """
    given = None if n is None else positive("n", n)
    try:
        with np.errstate(all="ignore"):
            return _in_sequence(curves, given)
    except Unfit as reason:
        return Result.failure(str(reason))


def _in_sequence(curves: Sequence[Curve], n: float | None) -> Result:
    sweeps, rows = _measure(curves)
    chosen = _at_one_temperature(curves, list(sweeps))
    chosen.sort(key=lambda k: rows[k][0])
    Isc, Voc, Rs, G = np.array([rows[k] for k in chosen]).T
    brightest = sweeps[chosen[-1]]
    doubts: list[str] = []
    weakness = "it takes n as given"
    if n is None:
        n, doubts = _ideality(Isc, Voc / brightest.thermal_voltage)
        weakness = "it takes Voc to follow ln E, which a shunt or a change of temperature upsets"
    a = n * brightest.thermal_voltage
    Is = (Isc - G * Voc) * np.exp(-Voc / a)
    Iph = Isc + Is * np.expm1(Isc * Rs / a) + Isc * Rs * G

    found = {"Iph": Iph[-1], "Is": Is[-1], "n": n, "Rs": Rs[-1], "G": G[-1]}
    values, more_doubts, remarks = against_fit(found, brightest.fit, weakness)
    doubts += more_doubts
    if len(chosen) < len(curves):
        remarks.append(
            "Curves left out as unlit, incomplete or at another temperature: "
            f"{len(curves) - len(chosen)}."
        )
    each = {"Voc_V": Voc, "Iph_A": Iph, "Is_A": Is, "Rs_ohm": Rs, "G_S": G}
    arrays = {f"{name}_vs_Isc_A": np.array([Isc, y]) for name, y in each.items()}
    arrays["used"] = np.isin(np.arange(len(curves)), chosen)
    return Result(values, "doubtful" if doubts else "ok", doubts + remarks, arrays)


def _measure(curves: Sequence[Curve]) -> tuple[dict[int, Sweep], dict[int, list[float]]]:
    """The sweep, and Isc, Voc, Rs and G, of each curve that gives them."""
    sweeps, rows, why = {}, {}, "No curves were given."
    for k, curve in enumerate(curves):
        try:
            sweep = Sweep.of(curve)
            found = by_co_content(sweep).values
            rows[k] = [sweep.short_circuit()[0], sweep.open_circuit(), found["Rs"], found["G"]]
            sweeps[k] = sweep
        except Unfit as reason:
            why = str(reason)
    if not sweeps:
        raise Unfit(f"No curve is a lit cell's from 0 V to Voc. {why}")
    return sweeps, rows


def _at_one_temperature(curves: Sequence[Curve], lit: list[int]) -> list[int]:
    def alike(first: Curve, second: Curve) -> bool:
        apart = second.temperature - first.temperature
        return first.cells == second.cells and 0 <= apart <= _SAME_TEMPERATURE_K

    return max(([k for k in lit if alike(curves[j], curves[k])] for j in lit), key=len)


def _ideality(Isc: Floats, Voc: Floats) -> tuple[float, list[str]]:
    """n and the doubts about it, from Voc in thermal voltages."""
    if Isc[-1] < _LEAST_RATIO * Isc[0]:
        raise Unfit(
            "This method needs curves at one temperature and irradiances 30 % or more apart; "
            "add such curves, pass n, or use the method 'solar'."
        )
    (constant, n), _ = regress([np.ones(len(Isc)), np.log(Isc)], Voc)
    if np.std(Voc - constant - n * np.log(Isc)) > _STRAIGHT_THERMAL_VOLTAGES:
        return n, ["Voc is not a straight line in ln E, as with a shunt or a second exponential."]
    return n, []
