"""Schedules: their file, cron, and the scheduler that puts their campaigns in the queue.

schedule = read_schedule(Document.read(path, "schedule"))  # or validate(Schedule, table)
scheduler = Scheduler(enqueue=..., is_pending=..., record_missed=..., load=..., store=...)
scheduler.set_schedules({"nightly": schedule})
scheduler.start()
"""

from thermiv.daemon.schedules.cron import Cron
from thermiv.daemon.schedules.scheduler import Missed, Scheduler
from thermiv.daemon.schedules.settings import Schedule, read_schedule

__all__ = ["Cron", "Missed", "Schedule", "Scheduler", "read_schedule"]
