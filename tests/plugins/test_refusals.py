import numpy as np
import pytest

import thermiv
from thermiv import model

pytestmark = pytest.mark.parametrize("method", ["diode", "cataldo"])

V = np.linspace(0, 0.8, 81)
BOTH = np.linspace(-1, 1, 81)


def diode(v, **more):
    return model.current(v, Is=1e-9, n=1.8, Rs=2, **more)


NOT_DIODES = {
    "resistor": (V, V / 470, "resistor of 4"),
    "resistor, both ways": (BOTH, BOTH / 1e3, "resistor"),
    "open": (V, 0 * V, "open circuit"),
    "short, voltage source": (V, V / 0.05, "short circuit"),
    "short, current source": (V * 1e-4, V / 100, "short circuit"),
    "short in compliance": (V, np.minimum(V / 0.05, 0.004), "short"),
    "reversed": (V, -diode(-V), "reversed diode"),
    "reversed, both ways": (BOTH, -diode(-BOTH), "reversed diode"),
    "ammeter reversed": (V, -diode(V), "sign looks reversed"),
    "lit": (V, diode(V, Iph=0.02), "lit solar cell"),
    "lit, generator's sign": (V, -diode(V, Iph=0.02), "lit solar cell"),
    "too short": (V[:4], diode(V[:4]), "needs 6"),
    "no numbers": (V, V * np.nan, "0 readings"),
}


@pytest.mark.parametrize("case", NOT_DIODES)
def test_what_is_not_a_diode_is_named(method, case, measure):
    v, i, words = NOT_DIODES[case]
    result = thermiv.extract(method, measure(v, i, relative=5e-4, floor=1e-12))
    assert result.status == "failed"
    assert "n" not in result
    assert words in result.messages[0]


def test_nonsense_never_raises_and_is_never_ok(method, rng):
    for _ in range(300):
        count = rng.choice([6, 7, 12, 30, 100])
        v = rng.choice([np.linspace(0, 1, count), rng.normal(size=count).round(1)])
        noise = rng.normal(size=count)
        i = rng.choice([noise, noise.cumsum(), np.where(v > 0.5, 1.0, 0.0)])
        result = thermiv.extract(method, thermiv.Curve(v, i * 10.0 ** rng.integers(-14, 2), 300))
        assert result.status != "ok"
        assert "The plugin" not in result.messages[0]
