"""Numbers rounded to their uncertainty, with SI prefixes."""

import math

from thermiv.result import Value

_PREFIXES = dict(zip(range(-24, 12, 3), [*"yzafpnµm", "", *"kMG"], strict=True))
_SYMBOLS = {"ohm": "Ω", "A/m2": "A/m²"}
_TAKES_A_PREFIX = {"A", "V", "S", "W", "s", "Ω"}


def format_value(item: Value, *, compact: bool = False) -> str:
    """As "10.50 ± 0.21 nA", or compactly as "10.50(21) nA"."""
    if not math.isfinite(item.value):
        return "undetermined"
    unit = _SYMBOLS.get(item.unit, item.unit)
    has_sigma = 0 < item.sigma < math.inf
    size = max(abs(item.value), item.sigma if has_sigma else 0)
    exponent = 3 * math.floor(math.log10(size) / 3) if size else 0
    if unit in _TAKES_A_PREFIX and exponent in _PREFIXES:
        unit = _PREFIXES[exponent] + unit
    elif -3 <= exponent <= 3:
        exponent = 0
    else:
        unit = f"× 1e{exponent} {unit}"
    scale = 10.0 ** max(exponent, -300)
    value, sigma = item.value / scale, item.sigma / scale
    if not has_sigma:
        return f"{value:.5g} {unit}".strip()
    # Two digits of the uncertainty, but no more than anybody reads.
    decimals = max(1 - math.floor(math.log10(max(sigma, 2e-5))), 0)
    digits = max(round(sigma * 10**decimals), 1)
    if compact:
        return f"{value:.{decimals}f}({digits}) {unit}".strip()
    return f"{value:.{decimals}f} ± {digits / 10**decimals:.{decimals}f} {unit}".strip()


def format_duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes:02d} min"
    return f"{minutes} min {seconds:02d} s" if minutes else f"{seconds} s"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
