"""The plain words for flags, values and laws."""

from collections.abc import Sequence
from typing import NamedTuple

from thermiv import curve

FLAGS = {
    curve.TEMPERATURE_DRIFT: (
        "The temperature moved during the sweep",
        "The two ends of the curve were taken at different temperatures, which shifts n and Is. "
        "Hold longer before each sweep, or make the sweep quicker.",
    ),
    curve.NOT_SETTLED: (
        "The temperature had not settled",
        "The time for settling ran out and the sweep was taken anyway, so the device may not have "
        "been at the temperature given. Allow more time, widen the tolerance, or tune the stage.",
    ),
    curve.SELF_HEATING: (
        "The sweep heated the device",
        "The sweep's own power warmed the junction, which bends the top of the curve and makes Rs "
        "come out low. Lower the compliance or the top of the sweep.",
    ),
    "device-open": (
        "The device passed no current",
        "The readings are those of an open circuit, and say nothing about a junction. Check the "
        "contacts and the leads, and whether the device is in backwards or has broken.",
    ),
    "device-short": (
        "The device dropped no voltage",
        "The readings are those of a short circuit, and say nothing about a junction. Check "
        "whether the leads touch, or the device has failed.",
    ),
    curve.TEMPERATURE_ASSUMED: (
        "The temperature is not known",
        "None was recorded, so 27 °C is assumed. n is off by 1 % for every 3 K that this is wrong, "
        "and such a curve adds nothing to a band gap. For a file, give --temperature.",
    ),
}

MEANINGS = {
    "Is": "Saturation current",
    "n": "Ideality factor",
    "Rs": "Series resistance",
    "G": "Shunt conductance",
    "Rp": "Shunt resistance",
    "Iph": "Photocurrent",
    "Isc": "Short-circuit current",
    "Voc": "Open-circuit voltage",
    "Pmp": "Maximum power",
    "FF": "Fill factor",
    "efficiency": "Efficiency",
}


class Law(NamedTuple):
    name: str
    formula: str


LAWS = {
    "Eg_cataldo": Law("Cataldo's law", "Is = IA exp(−B Eg)"),
    "Eg_power": Law("Power law", "Is = A T^1.5 exp(−B Eg)"),
    "Eg_spice": Law("SPICE's law", "Is = A T^(3/n) exp(−B Eg)"),
    "Eg_vt": Law("V at fixed current", "the junction's voltage, extended in a line to 0 K"),
    "Eg_voc": Law("Voc extended to 0 K", "Voc per cell = Eg/q + T dVoc/dT"),
    "Eg_delta": Law("Chosen exponent", "Is = A T^δ exp(−B Eg)"),
    "Eg_joint": Law("Joint fit", "all curves at once, with one n"),
    "barrier": Law("Richardson's law", "Is = AA T² exp(−barrier/kT), for a Schottky diode"),
}


def naming(noun: str, numbers: Sequence[int]) -> str:
    """As "sweep 3", "sweeps 1–4, 7", or "sweeps 1, 3, 5, 7, 9, 11 and 40 more"."""
    spans: list[list[int]] = []
    for number in sorted(set(numbers)):
        if spans and number == spans[-1][-1] + 1:
            spans[-1].append(number)
        else:
            spans.append([number])
    listed = ", ".join(f"{s[0]}–{s[-1]}" if s[1:] else str(s[0]) for s in spans[:6])
    rest = sum(map(len, spans[6:]))
    plural = "s" if len(set(numbers)) > 1 else ""
    return f"{noun}{plural} {listed}{f' and {rest:,} more' if rest else ''}"
