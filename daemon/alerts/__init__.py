"""Alerts through apprise, and the heartbeat for an outside monitor.

    settings = read_alert_settings(home / "daemon.toml")
    alerter = Alerter(settings, outbox=home / "unsent-alerts.json", is_healthy=scheduler.is_alive)
    alerter.start()
    alerter.send(run_alert(run.to_json(), rig="bench-1"))
    alerter.send(missed_alert(missed))
    alerter.send(failure_alert("Job 7 on bench-1", "The source does not answer."))
    alerter.check_disk(home / "runs")
    alerter.stop()

An error about daemon.toml may quote a line of it: pass its text through `hide_urls`.
"""

from thermiv.daemon.alerts.alerter import Alerter
from thermiv.daemon.alerts.messages import Alert, failure_alert, missed_alert, run_alert
from thermiv.daemon.alerts.settings import AlertSettings, hide_urls, read_alert_settings

__all__ = [
    "Alert",
    "AlertSettings",
    "Alerter",
    "failure_alert",
    "hide_urls",
    "missed_alert",
    "read_alert_settings",
    "run_alert",
]
