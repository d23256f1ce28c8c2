"""The card's values against the device's, and its text against ngspice."""

import os
import shutil
import subprocess

import numpy as np
import pytest

import thermiv
from thermiv import model
from thermiv.daemon.export import spice_card

V = np.linspace(0, 0.7, 71)


@pytest.fixture
def ngspice(tmp_path):
    """The currents that ngspice gives for one element line, at these voltages."""
    if not shutil.which("ngspice"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("ngspice is not installed")

    def currents(card, element, voltages, kelvin):
        (tmp_path / "card.lib").write_text(card, encoding="ascii")
        lines = ["test", ".include card.lib", f".temp {kelvin - 273.15}", ".options reltol=1e-6"]
        for k, v in enumerate(voltages):
            kind, name = element.split()
            lines += [f"V{k} a{k} 0 {v}", f"{kind}{k} a{k} 0 {name}"]
        prints = [f"print i(V{k})" for k in range(len(voltages))]
        lines += [".control", "op", *prints, "quit", ".endc", ".end"]
        (tmp_path / "test.cir").write_text("\n".join(lines), encoding="ascii")
        command = ["ngspice", "-n", "-b", "test.cir"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        found = [line.split("=")[1] for line in done.stdout.splitlines() if line.startswith("i(v")]
        return -np.array(found, float)

    return currents


@pytest.fixture
def exact(devices):
    def curves(temperatures=(283, 313, 343, 373), **changes):
        device = devices.CATALDO | changes
        return [thermiv.Curve(V, devices.device_current(V, t, **device), t) for t in temperatures]

    return curves


def said(result):
    return " ".join(result.messages)


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_ngspice_follows_the_ihp_junctions(measured, ngspice, kind):
    curves = [thermiv.read(path)[0] for path in (measured / "ihp-sg13g2" / kind).glob("*.mdm")]
    card = spice_card(thermiv.extract("spice", curves), "junction")
    assert len(curves) == 4
    for curve in curves:
        wanted = (curve.current >= 1e-8) & (curve.current <= 1e-4)
        simulated = ngspice(card, "D junction", curve.voltage[wanted], curve.temperature)
        assert simulated == pytest.approx(curve.current[wanted], rel=0.05)


def test_the_subcircuit_has_the_shunt(exact, ngspice):
    curves = exact(delta=2)
    result = thermiv.extract("spice", curves)
    found = [result[name].value for name in ("N", "RS", "EG", "XTI", "RSH")]
    assert found == pytest.approx([1.79, 2.75, 1.117, 2 * 1.79, 1 / 2.8e-6], rel=1e-3)
    card = spice_card(result, "1N4148")
    assert card.index(".model D1N4148 D(") < card.index(".subckt")
    simulated = ngspice(card, "X D1N4148_full", V[1::5], 373)
    assert simulated == pytest.approx(curves[3].current[1::5], rel=1e-3)


def test_a_lit_module_at_another_temperature(ngspice):
    def curve(t):
        v, Is = (
            np.linspace(0, 24, 80),
            5e-10 * np.exp(1.1 / (1.3 * 8.617333e-5) * (1 / 298 - 1 / t)),
        )
        i = model.current(v, Is=Is, n=1.3, Rs=0.8, Gp1=2e-3, Iph=1, temperature=t, cells=32)
        return thermiv.Curve(v, i, t, cells=32)

    card = spice_card(thermiv.extract("spice", [curve(t) for t in (290, 310, 330)]), "module")
    hot = curve(322)
    simulated = ngspice(card, "X module_full", hot.voltage[::8], 322)
    assert simulated == pytest.approx(hot.current[::8], abs=0.003)


def test_what_the_temperatures_cannot_tell_is_called_a_default(exact):
    one = thermiv.extract("spice", exact([320.95], G=0))
    assert [one[k].value for k in ("IS", "EG", "XTI", "TNOM")] == pytest.approx(
        [10.5e-9, 1.11, 3, 47.8], rel=1e-3
    )
    assert "* EG and XTI are only SPICE's defaults" in spice_card(one)
    assert ".subckt" not in spice_card(one)
    assert "XTI is only" in said(thermiv.extract("spice", exact([290, 350])))
    assert thermiv.extract("spice", exact(), xti=2)["XTI"].value == 2


def test_two_devices_make_a_doubtful_card_and_a_resistor_none(exact):
    assert thermiv.extract("spice", exact() + exact(Is=3e-8)).status == "doubtful"
    with pytest.raises(thermiv.InputError, match="resistor"):
        spice_card(thermiv.extract("spice", [thermiv.Curve(V, V / 100, 300)]))


@pytest.mark.parametrize(
    "name",
    ["a\n.end\nR1 1 0 1", "#echo hello", "x\\\\", "{1/0} 'µ' ;$", "off", "nmos", "二", "\r\u2028"],
)
def test_users_text_stays_in_comments(exact, ngspice, name):
    curve = exact([300], G=0)[0]
    card = spice_card(thermiv.extract("spice", [curve]), name, source=name)
    (line,) = [line for line in card.splitlines() if not line.startswith("* ")]
    simulated = ngspice(card, f"D {line.split()[1]}", V[50:51], 300)
    assert simulated == pytest.approx(curve.current[50:51], rel=1e-3)
