"""What every part of the daemon shares."""

import threading

from thermiv.daemon.alerts import Alerter
from thermiv.daemon.service.database import Database
from thermiv.daemon.service.events import EventLog
from thermiv.daemon.service.files import Shelf
from thermiv.daemon.service.home import Home
from thermiv.daemon.service.jobs.store import JobStore
from thermiv.daemon.service.settings import Settings


class Shared:
    def __init__(self, home: Home, settings: Settings, alerter: Alerter) -> None:
        self.home, self.settings, self.alerter = home, settings, alerter
        self.database = Database(home.database)
        self.jobs = JobStore(self.database)
        self.events = EventLog()
        self.rigs = Shelf(home.rigs, "rig")
        self.campaigns = Shelf(home.campaigns, "campaign")
        self.schedules = Shelf(home.schedules, "schedule")
        self.stopping = threading.Event()
