import json
import logging
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

from thermiv.daemon.alerts import (
    Alert,
    Alerter,
    AlertSettings,
    missed_alert,
    outbox,
    read_alert_settings,
    run_alert,
)
from thermiv.daemon.alerts import alerter as alerting
from thermiv.daemon.cli import app
from thermiv.daemon.schedules import Missed
from thermiv.errors import InputError
from thermiv.settings import validate

SECRET = "hunter2"
GAP = {"Eg": {"value": 1.117, "sigma": 0.001, "unit": "eV"}}
RUN = {
    "state": "complete",
    "reason": None,
    "verdict": None,
    "name": "night",
    "device": "D1",
    "curves": [],
    "results": {"bandgap": {"status": "doubtful", "messages": [], "values": GAP}},
}


@pytest.fixture
def receiver(monkeypatch):
    """A web server on loopback. It answers with its `statuses` in turn, and then with 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status = server.statuses.pop(0) if server.statuses else 200
            server.got.append((status, self.path, json.loads(body or "{}"), self.headers))
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got, server.statuses = [], []
        server.place = f"me:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


@pytest.fixture
def couriers(monkeypatch):
    """In place of apprise. A URL's host says how it behaves: good, dead or hung."""
    got = []

    class Courier:
        def __init__(self, url):
            self.kind, self.dismissed = url.partition("://")[2], threading.Event()
            self.dismiss = self.dismissed.set

        def refuses_url(self):
            return False

        def deliver(self, letters):
            if self.kind == "hung":
                self.dismissed.wait()
            got.extend((self.kind, title) for title, *_ in letters)
            return ["sent" if self.kind.startswith("good") else "unsent"] * len(letters)

    monkeypatch.setattr(alerting, "Courier", Courier)
    monkeypatch.setattr(alerting, "_FIRST_RETRY_S", 0.01)
    return got


def alerter(*urls, outbox=None, **keys):
    return Alerter(validate(AlertSettings, {"urls": list(urls), **keys}), outbox=outbox)


def test_a_refused_alert_is_sent_again_and_its_url_is_in_no_log(
    receiver, lab, monkeypatch, caplog, capfd
):
    monkeypatch.setattr(alerting, "_FIRST_RETRY_S", 0.01)
    caplog.set_level(logging.NOTSET)
    receiver.statuses.append(500)
    sender = alerter(f"json://{receiver.place}", outbox=lab.folder / "unsent.json")
    sender.send(run_alert({**RUN, "device": "<b>µ</b> $HOME"}, rig="bench-1"))
    sender.start()
    lab.wait_for(lambda: not sender.unsent, 150)
    sender.stop()
    assert [status for status, *_ in receiver.got] == [500, 200]
    message = receiver.got[-1][2]
    assert message["title"] == "night of <b>µ</b> $HOME on bench-1 is done"
    assert "bandgap (doubtful): Eg = 1.1170 ± 0.0010 eV" in message["message"]
    assert "To be retried" in caplog.text
    assert SECRET not in caplog.text + "".join(capfd.readouterr())


def test_the_test_command_tells_each_url_by_its_number(receiver, lab):
    urls = [f"json://{receiver.place}", f"nosuchservice://{receiver.place}"]
    lab.write(
        "daemon.toml", {"alerts": {"urls": urls, "heartbeat_url": f"http://{receiver.place}"}}
    )
    done = CliRunner().invoke(app, ["alerts", "test", "--home", str(lab.folder), "--json"])
    assert done.exit_code == 2
    assert [item["sent"] for item in json.loads(done.stdout)] == [True, False, True]
    assert "Alert URL 2 is not one that apprise can use" in done.stderr
    assert SECRET not in done.stdout + done.stderr
    assert receiver.got[0][2]["title"] == "A test from thermiv"
    assert receiver.got[1][3]["Authorization"] == "Basic bWU6aHVudGVyMg=="


def test_a_hung_url_delays_no_other_and_gets_its_alert_after_a_restart(couriers, lab):
    path = lab.folder / "unsent.json"
    first = alerter("x://hung", "x://good", outbox=path)
    first.start()
    first.send(Alert("tripped", "Hot", ""))
    # On the disk without any stop, as a power cut would find it.
    lab.wait_for(lambda: [w.places for w in outbox.read(path, 2)] == [{0}])
    first.stop(wait_s=0)
    assert "x://" not in path.read_text(encoding="utf-8")
    second = alerter("x://good-again", "x://good", outbox=path)
    second.start()
    second.stop(wait_s=60)
    assert couriers == [("good", "Hot"), ("hung", "Hot"), ("good-again", "Hot")]
    assert outbox.read(path, 2) == []


def test_retries_end(couriers, lab, caplog):
    sender = alerter("x://dead", give_up_after_s=0.05)
    sender.start()
    sender.send(Alert("done", "Fine", ""))
    lab.wait_for(lambda: not sender.unsent)
    sender.stop()
    assert "Given up: Fine" in caplog.text


def test_a_full_outbox_keeps_the_trip_and_a_damaged_one_is_survived(couriers, tmp_path):
    path = tmp_path / "unsent.json"
    path.write_bytes(b'[{"kind": ')
    sender = alerter("x://dead", outbox=path)
    for kind in ["tripped", *["failed", "done"] * outbox.MAX_WAITING]:
        sender.send(Alert(kind, kind, ""))
    sender.stop()
    kinds = [waiting.alert.kind for waiting in outbox.read(path, 1)]
    assert kinds == ["tripped", *["failed"] * (outbox.MAX_WAITING - 1)]


def test_unwanted_kinds_and_repeats_are_dropped(couriers, tmp_path):
    sender = alerter("x://good", on=["missed", "low-disk"], low_disk_MB=1e15)
    for _ in range(3):
        sender.send(run_alert(RUN))
        sender.send(missed_alert(Missed("a", datetime.now(UTC), 1, "overlap", "Busy.")))
        assert sender.check_disk(tmp_path)
    assert sender.unsent == 2
    assert not alerter("x://good", low_disk_MB=0).check_disk(tmp_path)


@pytest.mark.parametrize(("healthy", "told"), [(True, "status 503"), (False, "unwell")])
def test_the_heartbeat_comes_only_from_a_healthy_daemon(receiver, lab, caplog, healthy, told):
    caplog.set_level(logging.NOTSET)
    receiver.statuses.append(503)
    settings = validate(AlertSettings, {"heartbeat_url": f"http://{receiver.place}"})
    sender = Alerter(settings, is_healthy=lambda: healthy)
    sender.start()
    lab.wait_for(lambda: told in caplog.text)
    sender.stop()
    assert bool(receiver.got) == healthy
    assert SECRET not in caplog.text + repr(settings) + settings.model_dump_json()


@pytest.mark.parametrize(
    ("changes", "kind", "told"),
    [
        ({"verdict": "pass"}, "done", "passed"),
        ({"verdict": "marginal"}, "out-of-limits", "is marginal"),
        (
            {"verdict": "fail", "checks": [{"verdict": "fail", "message": "n is 3."}]},
            "out-of-limits",
            "fail: n is 3.",
        ),
        ({"state": "failed", "verdict": "fail", "reason": "No link."}, "failed", "No link."),
        ({"state": "failed", "reason": "ON! Safety trip: Too hot."}, "tripped", "Too hot."),
    ],
)
def test_how_a_run_ended_decides_its_alert(changes, kind, told):
    alert = run_alert({**RUN, **changes})
    assert alert.kind == kind
    assert told in alert.title + alert.text


def test_a_name_starts_no_header_and_calls_nobody():
    title = run_alert({**RUN, "device": "D1\r\nBcc: x @everyone <!here>" + "x" * 9999}).title
    assert len(title) < 150
    assert not any(part in title for part in ("\n", "\r", "@everyone", "<!here"))


@pytest.mark.parametrize(
    "text",
    [
        "[alerts]\nurls = [json://URL]",
        "[alerts]\nurls = “json://URL”",
        '[alerts]\nurls = ["URL"]',
        '[alerts]\nurls = [["json://URL"]]',
        '[alerts]\nurls = {a = "json://URL"}',
        '[alerts]\nurl = "json://URL"',
        '[alerts]\non = ["json://URL"]',
        '[alerts]\n"json://URL" = true',
        '[alerts]\nheartbeat_url = "ftp://URL"',
        '[alerts]\nheartbeat_every_s = "http://URL"',
        'alerts = "json://URL"',
        '[[alerts]]\nurls = "json://URL"',
        '[alert]\nurls = "json://URL"',
    ],
)
def test_no_refusal_quotes_a_url(text, tmp_path):
    path = tmp_path / "daemon.toml"
    path.write_text(text.replace("URL", f"{SECRET}@127.0.0.1"), encoding="utf-8")
    with pytest.raises(InputError, match=r"daemon\.toml: ") as refusal:
        read_alert_settings(path)
    assert SECRET not in str(refusal.value)
