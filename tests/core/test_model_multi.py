import mpmath
import numpy as np
import pytest
from pvlib.pvsystem import singlediode

from thermiv import model
from thermiv.errors import InputError

VTH = 1.380649e-23 * 300.15 / 1.602176634e-19


def random_circuit(rng):
    count = int(rng.integers(1, 4))
    some = {"Rs": (-2, 3), "Gp1": (-9, -2), "Gp2": (-9, -2), "Iph": (-6, 0)}
    circuit = {name: 10 ** rng.uniform(*span) * (rng.random() < 0.7) for name, span in some.items()}
    return circuit | {"Is": 10 ** rng.uniform(-18, -6, count), "n": rng.uniform(1, 4, count)}


def exact_point(vj, *, Is, n, Rs=0, Gp1=0, Gp2=0, Iph=0):
    """V and I at a junction voltage, where the implicit equation is explicit, in 40 digits."""
    with mpmath.workdps(40):
        vj = mpmath.mpf(vj)
        diodes = sum(s * mpmath.expm1(vj / (k * VTH)) for s, k in zip(Is, n, strict=True))
        branch = diodes + Gp1 * vj - Iph
        v = vj + Rs * branch
        return v, branch + Gp2 * v


@pytest.mark.parametrize("seed", range(40))
def test_the_conventional_model_solves_its_implicit_equation(seed):
    circuit = random_circuit(np.random.default_rng(seed))
    junction = [-0.05, 1e-6, 0.2, 0.5, 0.8]
    v, i = np.array([exact_point(vj, **circuit) for vj in junction], float).T
    assert model.multi_current(v, **circuit) == pytest.approx(i, 1e-10, 1e-13 * circuit["Iph"])
    assert model.multi_voltage(i[-1], **circuit) == pytest.approx(v[-1], rel=1e-6)


def test_reverse_currents_and_large_voltages():
    diodes = {"Is": [1e-12, 1e-9], "n": [1, 2]}
    assert np.isnan(model.multi_voltage(-1.002e-9, **diodes))
    assert model.multi_voltage(float(exact_point(-0.3, **diodes)[1]), **diodes) == pytest.approx(
        -0.3
    )
    assert model.multi_current(1e4, Rs=10, **diodes) == pytest.approx(1e3, rel=1e-4)


@pytest.mark.parametrize("Is2", [0, 1e-9, 1e-3])
def test_the_double_exponential_voltage_is_exact(Is2):
    circuit = {"Is": [1e-15, Is2], "n": [1.1, 2.2], "Rs": 3}
    v, i = np.array([exact_point(vj, **circuit) for vj in (1e-5, 0.3, 0.8)], float).T
    assert model.double_voltage(i, Is1=1e-15, Is2=Is2, n1=1.1, Rs=3) == pytest.approx(v, rel=1e-12)


def test_the_branched_model_is_equation_117_as_printed():
    Is, n, a, Rs, Gp1, Gp2, Iph, v = (
        [1e-14, 1e-5],
        [1.3, 6.5],
        [1.1, 3.7],
        7,
        2e-4,
        1e-4,
        0.016,
        0.9,
    )
    d = 1 + Rs * Gp1
    expected = (v * (Gp1 + Gp2 + Gp1 * Gp2 * Rs) - Iph) / d
    for s, k, share in zip(Is, n, a, strict=True):
        drive = mpmath.exp((v + Iph * Rs + share * Rs * s) / (k * VTH * d))
        w = mpmath.lambertw(share * Rs * s / (k * VTH * d) * drive).real
        expected += k * VTH / (share * Rs) * w - s / d
    linear = {"Rs": Rs, "Gp1": Gp1, "Gp2": Gp2, "Iph": Iph}
    found = model.branched_current(v, Is=Is, n=n, Rb=[x * Rs / d for x in a], **linear)
    assert found == pytest.approx(float(expected), rel=1e-11)
    v, i = map(float, exact_point(0.9, Is=Is[:1], n=n[:1], **linear))
    assert model.branched_current(v, Is=Is[:1], n=n[:1], Rb=[Rs / d], **linear) == pytest.approx(i)


def test_the_joined_voltage_is_within_two_millivolts():
    circuit = {"Is": [1e-14, 1e-10], "n": [1, 2], "Rs": 5, "Iph": 1e-3}
    v, i = np.array([exact_point(vj, **circuit) for vj in np.linspace(0.1, 0.8, 15)], float).T
    assert model.joined_voltage(i, m=1.39, **circuit) == pytest.approx(v, abs=0.002)


@pytest.mark.parametrize("diodes", [(1e-9, 1), ([1e-9], [1, 2]), ([], []), ([-1e-9], [1])])
def test_bad_exponentials_are_refused(diodes):
    with pytest.raises(InputError):
        model.multi_current(0.5, Is=diodes[0], n=diodes[1])


def test_key_points_agree_with_pvlib():
    rng = np.random.default_rng(0)
    Iph, Is, Rs, Rp = 10 ** rng.uniform([-1, -12, -2, 2], [1, -7, 0, 4], (50, 4)).T
    points = model.key_points(Iph=Iph, Is=Is, n=1.2, Rs=Rs, Gp1=1 / Rp, cells=60)
    theirs = singlediode(Iph, Is, Rs, Rp, 1.2 * 60 * VTH, method="brentq")
    for ours, name in zip(points, ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"), strict=False):
        assert ours == pytest.approx(np.asarray(theirs[name]), rel=1e-9)


def test_the_maximum_power_of_an_ideal_cell_is_equation_67():
    expected = VTH * (mpmath.lambertw(mpmath.e * (1e-9 + 2) / 1e-9).real - 1)
    assert model.key_points(Iph=2, Is=1e-9, n=1).Vmp == pytest.approx(float(expected), rel=1e-13)


def test_the_maximum_power_with_both_shunts_and_in_the_dark():
    cell = {"Iph": 0.1, "Is": 1e-9, "n": 1.4, "Rs": 2, "Gp1": 0.01, "Gp2": 0.03}
    points = model.key_points(**cell)
    v = np.linspace(0, points.Voc, 20001)
    assert points.Pmp == pytest.approx(np.max(-v * model.current(v, **cell)), rel=1e-8)
    dark = model.key_points(**cell | {"Iph": 0})
    assert dark.Pmp == 0
    assert np.isnan(dark.FF)
