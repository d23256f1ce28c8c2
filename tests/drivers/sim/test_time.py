import time

import pytest

from thermiv.clock import FollowedClock
from thermiv.daemon.rigs.building import make_rig
from thermiv.drivers.sim.process import BenchProcess


@pytest.fixture
def start(tmp_path):
    started = []

    def bench_and_clock(**keys):
        bench = BenchProcess({"bench": keys}, tmp_path)
        started.append((bench, FollowedClock(bench.clock_address)))
        return started[-1]

    yield bench_and_clock
    for bench, clock in started:
        clock.close()
        bench.stop()


def test_threads_wake_in_order_and_miss_no_tick(start):
    _, clock = start()
    woken = []

    def tick(period_s):
        for _ in range(round(600 / period_s)):
            clock.sleep(period_s)
            woken.append(clock.now())

    with clock.following():
        tasks = [clock.spawn(lambda p=period: tick(p), "ticker") for period in (2.0, 3.0)]
        clock.sleep(601)
    assert all(task.done.is_set() for task in tasks)
    assert woken == sorted([*range(2, 601, 2), *range(3, 601, 3)])


def test_with_no_follower_it_keeps_real_time(start):
    _, clock = start()
    with clock.following():
        clock.sleep(100)
    began = time.monotonic()
    before = clock.now()
    time.sleep(0.4)
    assert 0.2 < clock.now() - before < time.monotonic() - began + 0.2


def test_a_follower_that_is_busy_does_not_time_out_anothers_reading(start):
    bench, clock = start()
    rig, readings = make_rig(bench.rig, clock), []
    with clock.following():
        rig.stage.connect()
        reader = clock.spawn(lambda: readings.append(rig.stage.read()), "reader")
        clock.sleep(0.001)
        assert not readings
        assert reader.done.wait(10)
    rig.close()
    assert len(readings) == 1


def test_speed_is_a_ceiling(start):
    _, clock = start(speed=20)
    began = time.monotonic()
    with clock.following():
        clock.sleep(10)
        assert clock.now() <= 20 * (time.monotonic() - began + 0.05)


@pytest.mark.timeout(30)
@pytest.mark.parametrize("speed", [1.5, 4])
def test_a_slow_bench_gets_on_while_others_ask_the_time(start, speed):
    _, clock = start(speed=speed)
    sleeper = clock.spawn(lambda: clock.sleep(1.5), "sleeper")
    while not sleeper.done.wait(0.01):
        clock.now()
    assert clock.now() >= 1.5


def test_time_goes_on_when_the_bench_is_gone(start):
    bench, clock = start()
    with clock.following():
        clock.sleep(50)
        bench.stop()
        clock.sleep(0.05)
        assert clock.now() >= 50.05
