"""Starting and stopping: TLS, systemd, and a scheduler that dies."""

import socket
import sys

import pytest
import trustme

from thermiv.daemon import Client, Unreachable
from thermiv.daemon.api import server
from thermiv.daemon.service.home import Home
from thermiv.daemon.service.opening import occupied
from thermiv.daemon.service.service import Service
from thermiv.daemon.service.settings import ServerSettings, Settings, read_settings
from thermiv.errors import InputError


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
def test_it_speaks_tls_and_keeps_systemd_informed(lab, daemon, tmp_path_factory):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(lab.folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        lab.folder / "both.pem"
    )
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        lab.environment["NOTIFY_SOCKET"] = address = str(tmp_path_factory.mktemp("s") / "n")
        systemd.bind(address)
        systemd.settimeout(60)
        daemon.start("--tls-cert", "both.pem")
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]

    assert daemon.url.startswith("https://127.0.0.1:")
    assert daemon.client.rigs()[0]["name"] == "bench"
    with Client(daemon.url, daemon.token, ca_file=lab.folder / "ca.pem") as client:
        assert client.jobs() == []
    with (
        Client(daemon.url, daemon.token) as client,
        pytest.raises(Unreachable, match="certificate"),
    ):
        client.jobs()
    assert f"{daemon.url}/#token={daemon.token}" in daemon.stop().stdout
    assert daemon.token not in (daemon.home.logs / "daemon.log").read_text(encoding="utf-8")


def test_listening_beyond_loopback_without_tls_is_warned_of(tmp_path, monkeypatch, capfd):
    class Outward(socket.socket):
        def getsockname(self):
            return "0.0.0.0", 8417

    # The socket is never bound, and only says that it faces the network.
    monkeypatch.setattr(server, "_listen", lambda wanted: Outward())
    with pytest.raises(SystemExit):
        server.serve(Home(tmp_path), {"host": "0.0.0.0"}, lambda url, token: sys.exit())
    assert "beyond loopback without TLS" in capfd.readouterr().err


def test_a_dead_scheduler_fails_the_health_check_and_is_revived(lab):
    home = Home(lab.folder)
    with occupied(home), Service(home, Settings()) as service:
        assert service.problems() == []
        service.schedules.scheduler.stop()
        assert service.problems() == ["The scheduler has stopped."]
        lab.wait_for(lambda: not service.problems())


def test_a_taken_port_is_a_sentence():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        server._listen(ServerSettings(port=taken.getsockname()[1]))


@pytest.mark.parametrize(
    "text", ["[alerts]\nurls = [json://u:hunter2@h]", "[server]\nport = 'json://u:hunter2@h'"]
)
def test_an_error_in_the_settings_quotes_no_secret(tmp_path, text):
    Home(tmp_path).settings_file.write_text(text)
    with pytest.raises(InputError, match=r"daemon\.toml") as caught:
        read_settings(Home(tmp_path))
    assert "hunter2" not in str(caught.value)


def test_a_home_keeps_its_token_from_another_daemon(tmp_path, monkeypatch):
    monkeypatch.setenv("THERMIV_HOME", str(tmp_path))
    monkeypatch.delenv("THERMIV_TOKEN", raising=False)
    Home().token_file.write_text("t" * 32)
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(InputError, match="token"):
        Client(f"http://127.0.0.1:{other.getsockname()[1]}").jobs()
