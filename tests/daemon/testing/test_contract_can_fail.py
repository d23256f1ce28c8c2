"""Each clause of the contract catches a driver that breaks it."""

import dataclasses

import numpy as np
import pytest

from thermiv.daemon.testing import contract
from thermiv.drivers.roles import Source
from thermiv.drivers.sensors.hp34401a import Hp34401a
from thermiv.drivers.sources.keithley2400 import Keithley2400
from thermiv.drivers.stages.peltier import PeltierStage
from thermiv.drivers.supplies.kepco_bop import KepcoBop


def with_plan(**change):
    def measure(sound, self, plan, checkpoint):
        changed = {key: alter(getattr(plan, key)) for key, alter in change.items()}
        return sound(self, dataclasses.replace(plan, **changed), checkpoint)

    return Keithley2400, "measure", measure


def nothing(sound, self, *arguments):
    pass


BREAKS = {
    "connecting_identifies_and_energises_nothing": [
        (KepcoBop, "connect", lambda sound, self: (sound(self), self.on()), "came on"),
        (Hp34401a, "connect", nothing, "no identity"),
    ],
    "the_source_has_an_address_to_lock": [(Keithley2400, "address", None, "at once")],
    "off_works_before_connect_as_the_guardian_needs": [
        (KepcoBop, "off", lambda sound, self: self.identity and sound(self), "still on"),
    ],
    "a_voltage_sweep_gives_each_level_in_order_and_ends_off": [
        (*with_plan(levels=np.sort), "asked for"),
        (Keithley2400, "off", nothing, "on after a sweep"),
    ],
    "a_current_sweep_keeps_its_small_levels": [
        (*with_plan(levels=lambda levels: levels.round(6)), "asked for"),
    ],
    "compliance_is_kept_and_flagged": [
        (*with_plan(compliance=lambda limit: 2 * limit), "passed a limit"),
        (
            Keithley2400,
            "measure",
            lambda sound, *a: sound(*a).replace(point_flags=None),
            "not flag",
        ),
    ],
    "a_sweep_past_the_limits_is_refused": [(Source, "check", nothing, "DID NOT RAISE")],
    "a_sweep_can_be_stopped_and_the_next_one_works": [
        (
            Keithley2400,
            "measure",
            lambda sound, self, plan, checkpoint: (sound(self, plan, lambda: None), checkpoint()),
            "no checkpoint",
        ),
    ],
    "readings_are_in_kelvin_and_switch_nothing_on": [
        (Hp34401a, "read", lambda sound, self: sound(self) - 273.15, "not kelvin"),
        (PeltierStage, "read", lambda sound, self: self.supply.on() or sound(self), "switched it"),
    ],
    "impossible_targets_are_refused": [
        (PeltierStage, "check", nothing, "DID NOT RAISE"),
        (KepcoBop, "check", nothing, "DID NOT RAISE"),
    ],
    "the_stage_says_whether_it_is_on": [
        (PeltierStage, "is_off", lambda sound, self: True, "says that it is off"),
    ],
    "the_stage_moves_toward_its_target": [
        (KepcoBop, "set_current", lambda sound, self, amps: sound(self, -amps), "reversed"),
    ],
}


def test_no_clause_is_left_out():
    assert {f"test_{name}" for name in BREAKS} == {n for n in vars(contract) if n[:5] == "test_"}


@pytest.mark.parametrize(
    ("clause", "driver", "method", "broken", "words"),
    [
        pytest.param(clause, *case, id=f"{clause}: {case[0].__name__}.{case[1]}")
        for clause, cases in BREAKS.items()
        for case in cases
    ],
)
def test_a_broken_driver_fails(thermiv_rig, clause, driver, method, broken, words):
    sound, arguments = getattr(driver, method), ["max_voltage_V"] * ("limits" in clause)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, method, broken and (lambda *given: broken(sound, *given)))
        with pytest.raises((AssertionError, pytest.fail.Exception), match=words):
            getattr(contract, f"test_{clause}")(thermiv_rig, *arguments)
