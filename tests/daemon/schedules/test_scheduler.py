import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from apscheduler.schedulers import base

from thermiv.config import example
from thermiv.daemon.schedules import Schedule, Scheduler, read_schedule
from thermiv.daemon.schedules import scheduler as scheduling
from thermiv.errors import InputError
from thermiv.settings import Document, validate

NOON = datetime(2027, 6, 1, 12, tzinfo=UTC)


def schedule(**keys):
    return validate(Schedule, {"campaign": "c", "rig": "r", "timezone": "UTC", **keys})


class Daemon:
    """What the scheduler's callbacks would keep, and a wall clock to set."""

    def __init__(self, **schedules):
        self.now, self.queued, self.missed, self.stored = NOON, [], [], {}
        self.pending, self.errors = False, {}
        self.restart(**schedules)

    def restart(self, **schedules):
        self.scheduler = Scheduler(
            enqueue=lambda name, _, due: self._unless("enqueue", self.queued.append, (name, due)),
            is_pending=lambda name, due: self.pending,
            record_missed=lambda missed: self._unless("record", self.missed.append, missed),
            load=lambda name: self._unless("load", self.stored.get, name),
            store=lambda name, time: self._unless("store", self.stored.update, {name: time}),
            now=lambda: self.now,
        )
        self.scheduler.set_schedules(schedules)
        self.scheduler.look()

    def passes(self, times=1, **span):
        for _ in range(times):
            self.now += timedelta(**span)
            self.scheduler.look()

    @property
    def hours(self):
        return [(due - NOON) / timedelta(hours=1) for _, due in self.queued]

    def _unless(self, callback, act, argument):
        if callback in self.errors:
            raise self.errors[callback]
        return act(argument)


@pytest.mark.parametrize("timing", [{"cron": "@hourly"}, {"every_s": 3600}])
def test_each_fire_is_enqueued_once_across_restarts(timing):
    daemon = Daemon(a=schedule(**timing))
    for _ in range(3):
        daemon.passes(50, seconds=73)
        daemon.restart(a=schedule(**timing))
    assert (daemon.hours, daemon.missed) == ([1, 2, 3], [])
    assert daemon.scheduler.next_fire("a") == NOON + timedelta(hours=4)


@pytest.mark.parametrize("timing", [{"cron": "@hourly"}, {"every_s": 3600}])
@pytest.mark.parametrize(
    ("policy", "minutes", "hours", "missed"),
    [("skip", 30, [], 5), ("run", 30, [5], 5), ("skip", 4, [5], 4), ("run", 4, [5], 4)],
)
def test_fires_during_downtime_follow_the_policy(timing, policy, minutes, hours, missed):
    daemon = Daemon(a=schedule(**timing))
    daemon.now += timedelta(hours=5, minutes=minutes)
    daemon.restart(a=schedule(**timing, on_missed=policy))
    daemon.passes(3, seconds=1)
    assert daemon.hours == hours
    assert [(m.due.hour, m.count, m.cause) for m in daemon.missed] == [(13, missed, "late")]


@pytest.mark.parametrize(
    ("policy", "hours", "causes"), [("skip", [], ["overlap"]), ("queue", [1], [])]
)
def test_an_overlap_follows_the_policy(policy, hours, causes):
    daemon = Daemon(a=schedule(cron="@hourly", on_overlap=policy))
    daemon.pending = True
    daemon.passes(hours=1)
    assert (daemon.hours, [missed.cause for missed in daemon.missed]) == (hours, causes)


def test_once_is_once_and_a_past_time_is_not_passed_over_in_silence():
    both = {"soon": schedule(at="2027-06-01T15:00", timezone="Europe/Berlin")}
    both["past"] = schedule(at=datetime(2020, 1, 1))
    daemon = Daemon(**both)
    daemon.passes(2, hours=1)
    daemon.now = NOON
    daemon.restart(**both)
    daemon.passes(2, hours=1)
    assert (daemon.hours, [missed.schedule for missed in daemon.missed]) == ([1], ["past"])
    assert daemon.scheduler.next_fire("soon") is None


def test_a_clock_set_back_repeats_no_cron_fire_and_stalls_no_interval():
    daemon = Daemon(a=schedule(cron="0 13 * * *"), b=schedule(every_s=600))
    daemon.passes(6, minutes=10)
    daemon.queued.clear()
    daemon.passes(hours=-1)
    daemon.passes(6, minutes=10)
    assert [name for name, _ in daemon.queued] == ["b"] * 6


def test_a_clock_that_was_years_ahead_is_recovered_from():
    daemon = Daemon(a=schedule(cron="* * * * *"))
    daemon.passes(days=3650)
    assert (len(daemon.queued), len(daemon.missed)) == (1, 1)
    daemon.passes(days=-3650)
    daemon.passes(minutes=1)
    assert daemon.queued[-1] == ("a", NOON + timedelta(minutes=1))


def test_a_changed_set_keeps_the_rhythm_and_owes_nothing_to_the_past():
    kept = schedule(every_s=7200)
    daemon = Daemon(a=kept, b=schedule(cron="@daily"), c=schedule(every_s=60, enabled=False))
    daemon.passes(minutes=90)
    daemon.scheduler.set_schedules({"a": kept, "b": schedule(cron="0 13 * * *")})
    daemon.passes(2, minutes=15)
    assert (daemon.queued, daemon.missed) == ([("a", NOON + timedelta(hours=2))], [])


@pytest.mark.parametrize("callback", ["enqueue", "load", "store"])
def test_a_callback_that_fails_for_a_while_neither_loses_nor_repeats_a_fire(callback, caplog):
    daemon = Daemon(a=schedule(cron="@hourly"))
    daemon.errors[callback] = OSError("database is locked")
    daemon.restart(a=schedule(cron="@hourly"))
    daemon.passes(61, minutes=1)
    daemon.errors.clear()
    daemon.passes(2, seconds=1)
    assert (daemon.hours, daemon.missed) == ([1], [])
    assert daemon.stored == {"a": NOON + timedelta(hours=1)}
    assert len(caplog.records) == 1


def test_a_refused_campaign_is_a_missed_fire_and_recording_it_may_fail():
    daemon = Daemon(a=schedule(cron="@hourly"))
    daemon.errors["enqueue"] = InputError("There is no rig 'r'.")
    daemon.passes(hours=1)
    assert [(m.cause, m.reason) for m in daemon.missed] == [("refused", "There is no rig 'r'.")]
    daemon.errors["record"] = OSError()
    daemon.passes(hours=1)
    daemon.errors.clear()
    daemon.passes(hours=1)
    assert (daemon.hours, len(daemon.missed)) == ([3], 1)


def test_the_thread_beats_through_clock_jumps_and_a_stuck_one_is_noticed(monkeypatch, lab):
    class Jumping(datetime):
        offset = wanted = timedelta(0)

        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + cls.offset

    monkeypatch.setattr(base, "datetime", Jumping)
    monkeypatch.setattr(scheduling, "_LOOK_S", 0.02)
    looks, free = threading.Semaphore(0), threading.Event()
    free.set()

    def load(name):
        # The worst moment for a jump: the next beat is planned, and the sleep until it is not.
        Jumping.offset = Jumping.wanted
        looks.release()
        free.wait()
        raise OSError

    scheduler = Scheduler(enqueue=None, is_pending=None, record_missed=None, load=load, store=None)
    scheduler.set_schedules({"a": schedule(cron="@daily")})
    scheduler.start()
    try:
        for days in (-400, 4000, 0):
            Jumping.wanted = timedelta(days=days)
            assert all(looks.acquire(timeout=30) for _ in range(5))
        assert scheduler.is_alive()
        free.clear()
        monkeypatch.setattr(scheduling, "_DEAD_AFTER_S", 0.2)
        lab.wait_for(lambda: not scheduler.is_alive())
    finally:
        free.set()
        scheduler.stop()


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ("", "'cron' is missing"),
        ('cron = "@daily"\nevery_s = 5', "'every_s' cannot go with 'cron'"),
        ('cron = "0 0 30 2 *"', "'cron' is refused: .* never comes"),
        ('cron = "@daily"\ntimezone = "berlin"', "did you mean 'Europe/Berlin'"),
        ('cron = "@daily"\ntimezone = "../x"', "no time zone"),
        ('cron = "@daily"\ntimezone = "Europe"', "no time zone"),
        ("every_s = 0", "'every_s' is 0"),
        ("at = 2027-03-01", "'at' is refused: .* 2027-03-01T22:00:00"),
        ("at = 22:00:00", "'at' is refused"),
        ('every_s = 5\non_missed = "ran"', "did you mean 'run'"),
        ("every = 5", "did you mean 'every_s'"),
    ],
)
def test_a_bad_file_gets_a_sentence(lines, told):
    with pytest.raises(InputError, match=f"^s.toml: .*{told}"):
        read_schedule(Document(f'campaign = "c"\nrig = "r"\n{lines}', Path("s.toml")))


def test_a_schedule_names_no_path():
    with pytest.raises(InputError, match="without its folder"):
        schedule(campaign="../c", every_s=5)


def test_each_example_is_valid_and_names_an_example_campaign():
    paths = list(example("schedules").glob("*.toml"))
    assert paths
    for path in paths:
        found = read_schedule(Document.read(path, "schedule"))
        assert next(found.fires(NOON)) > NOON
        assert example(f"campaigns/{found.campaign}.toml").is_file()


def test_a_schedule_that_is_enabled_while_the_daemon_is_down_owes_nothing():
    daemon = Daemon(a=schedule(every_s=3600, on_missed="run"))
    daemon.restart(a=schedule(every_s=3600, on_missed="run", enabled=False))
    daemon.now += timedelta(hours=5.5)
    daemon.restart(a=schedule(every_s=3600, on_missed="run"))
    daemon.passes(hours=1)
    assert (daemon.hours, daemon.missed) == ([6.5], [])
