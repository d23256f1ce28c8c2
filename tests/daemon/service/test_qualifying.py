"""Schedules, qualification and alerts, joined in a real daemon."""

import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from thermiv import InputError
from thermiv.daemon import Client

QUALIFY = {
    "name": "qualify",
    "device": "D7 <µ>",
    "sweep": {"start_V": 0.0, "stop_V": 0.8, "points": 81, "compliance_A": 0.004},
    "extract": {"run": []},
    "limit": [{"value": "diode.n", "min": 1.5, "max": 2.2, "max_drift": 0.05}],
}


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.alerts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.alerts = []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.mark.timeout(400)
def test_a_drifting_diode_goes_from_pass_to_fail_and_alerts(lab, daemon, receiver):
    secret = f"json://127.0.0.1:{receiver.server_port}/hunter2"
    lab.write("daemon.toml", {"alerts": {"urls": [secret], "on": ["out-of-limits", "missed"]}})
    lab.write("rigs/a.toml", {"bench": {"device": {"n": 1.79}}})
    lab.write("campaigns/qualify.toml", QUALIFY)
    yesterday = datetime.now(UTC) - timedelta(days=1)
    lab.write("schedules/late.toml", {"campaign": "qualify", "rig": "a", "at": yesterday})
    client = daemon.start().client
    client.put_schedule("often", campaign="qualify", rig="a", every_s=1)

    def verdicts():
        return [job["verdict"] for job in client.jobs() if job["ended"]]

    # Its process has read the rig's file by the time that it has a run.
    daemon.wait_for(lambda: any(job["run_id"] for job in client.jobs()))
    lab.write("rigs/a.toml", {"bench": {"device": {"n": 1.9}}})
    daemon.wait_for(lambda: len(client.jobs()) == 2)
    assert client.request("GET", "/schedules/often")["missed"][0]["cause"] == "overlap"
    client.delete_schedule("often")
    daemon.wait_for(lambda: len(verdicts()) == 2)
    assert verdicts() == ["pass", "fail"]

    alert = daemon.wait_for(
        lambda: next((a for a in receiver.alerts if "limits" in a["title"]), None)
    )
    assert QUALIFY["device"] in alert["title"]
    assert "diode.n" in alert["message"]
    assert any("late missed" in alert["title"] for alert in receiver.alerts)
    assert client.schedules()[0]["missed"][0]["cause"] == "late"

    history = client.history(QUALIFY["device"])
    n = next(series for series in history["parameters"] if series["name"] == "diode.n")
    assert [point["value"] for point in n["points"]] == pytest.approx([1.79, 1.9], abs=0.02)
    assert [run["id"] for run in client.runs(verdict="fail")] == [n["points"][1]["run_id"]]
    assert len(list(daemon.home.runs.glob("*.html"))) == 2

    first = client.runs(verdict="pass")[0]
    client.request("PUT", "/devices/baseline", {"run": first["id"]})
    Path(first["run"]).unlink()
    daemon.wait_for(lambda: not client.runs(verdict="pass"))
    unjudged = client.wait(client.submit("qualify", "a")["id"])
    assert (unjudged["state"], unjudged["verdict"]) == ("failed", None)
    assert first["run"] in unjudged["reason"]

    stopped = daemon.stop()
    kept = [*daemon.home.logs.iterdir(), *daemon.home.runs.iterdir(), daemon.home.database]
    assert not [path for path in kept if b"hunter2" in path.read_bytes()]
    assert "hunter2" not in stopped.stdout + stopped.stderr


def test_a_web_server_that_is_no_daemon_is_called_so(receiver):
    url = f"http://127.0.0.1:{receiver.server_port}"
    with Client(url, "token") as client, pytest.raises(InputError, match="no thermiv daemon"):
        client.submit("c", "a")
