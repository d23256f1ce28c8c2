"""The control loop and the campaign, when things go wrong at the worst moment."""

import threading

import pytest

from thermiv.drivers.control import loop
from thermiv.errors import LinkError, RunEnded, SafetyTrip
from thermiv.procedures.campaign import CampaignProcedure
from thermiv.procedures.hosting import host
from thermiv.procedures.settings import Campaign
from thermiv.procedures.station import Station, Stopped
from thermiv.settings import validate

SWEEP = {"start_V": 0.0, "stop_V": 0.8, "points": 5, "compliance_A": 0.004}


@pytest.fixture
def station(rig):
    made = Station(rig)
    yield made
    made.control.stop()


def run_campaign(station, stored, **tables):
    procedure = CampaignProcedure()
    procedure.campaign = validate(Campaign, {"sweep": SWEEP, **tables})

    def emit(topic, record):
        if topic == "sweep":
            stored.append(record[0])
        elif topic == "paused":
            stored.append("paused" if record else "went on")
            station.pause_requested = False

    station.control.start()
    host(procedure, station, emit)


def after_each_sweep(source, action):
    measure = source.measure
    source.measure = lambda *arguments: (measure(*arguments), action())[0]


def test_a_sweep_that_has_just_finished_outlives_an_abort(station):
    after_each_sweep(station.source, lambda: setattr(station, "stop_requested", True))
    with pytest.raises(Stopped):
        run_campaign(station, stored := [], cycles=2)
    assert stored == [1]


def test_a_sweep_that_has_just_finished_outlives_a_pause(station):
    pauses = [False, True]
    after_each_sweep(station.source, lambda: setattr(station, "pause_requested", pauses.pop()))
    run_campaign(station, stored := [], cycles=2)
    assert stored == [1, "paused", "went on", 2]


def test_a_sweep_that_ends_in_a_trip_is_not_kept(station):
    def broken():
        raise SafetyTrip("The sensor is off the block.")

    after_each_sweep(station.source, lambda: setattr(station.rig.stage, "read", broken))
    station.rig.stage.period_s = 0.1
    with pytest.raises(SafetyTrip):
        run_campaign(station, stored := [], cycles=2)
    assert stored == []


def test_a_run_that_is_stopped_as_it_starts_never_drives_the_stage(station):
    steered = []
    station.rig.stage.steer = lambda *arguments: steered.append(arguments)
    station.stop_requested = True
    with pytest.raises(Stopped):
        run_campaign(station, [], temperature={"points_C": [60]})
    station.clock.sleep(0.1)
    assert steered == []


def test_a_stage_that_keeps_dropping_out_is_given_up(station, monkeypatch):
    monkeypatch.setattr(loop, "_RETRY_S", 0.0)
    stage = station.rig.stage
    read = stage.read

    def fails_under_drive():
        if stage.is_on:
            raise LinkError("The meter does not answer.")
        return read()

    stage.read = fails_under_drive
    station.control.set_target(330)
    assert station.control.start().done.wait(60)
    with pytest.raises(RunEnded, match="lost 6 times"):
        station.checkpoint()
    assert not stage.is_on


@pytest.mark.parametrize("hanging", ["steer", "is_off"])
def test_any_procedure_learns_that_the_stages_driver_hangs(station, monkeypatch, hanging):
    monkeypatch.setattr(loop, "_STUCK_S" if hanging == "steer" else "_STUCK_IDLE_S", 0.05)
    stage, freed = station.rig.stage, threading.Event()

    def lost(*_):
        raise LinkError("The supply does not answer.")

    stage.steer = lost
    setattr(stage, hanging, lambda *_: freed.wait())
    station.control.set_target(330)
    station.control.start()
    try:
        with pytest.raises(SafetyTrip, match="hangs"):
            station.wait(30)
    finally:
        freed.set()
