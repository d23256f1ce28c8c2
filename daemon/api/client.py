"""The daemon from Python. Answers are the API's JSON, as plain dicts and lists."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from thermiv.daemon.api.connection import ApiError, Connection, Unreachable
from thermiv.errors import InputError, suggest

Json = dict[str, Any]
# The name of a stored campaign, a file of this computer, or the tables that a file would hold.
Campaign = str | Path | Mapping[str, Any]

_LOOK_S = 0.5
_RESTART_S = 300.0


class Client:
    """Finds the daemon by `url` and `token`, or by its `home`, or else by the default home.

    Raises `ApiError` when the daemon refuses, and `Unreachable` when it does not answer.
    `ca_file` holds the certificate that signed the daemon's, if the system does not know it.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        home: str | Path | None = None,
        ca_file: str | Path | None = None,
    ) -> None:
        self._connection = Connection(url, token, home, ca_file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def request(self, method: str, path: str, body: Json | None = None, **query: Any) -> Any:
        """Any route, by its path after /api/v1."""
        parameters = {key: _plain(value) for key, value in query.items() if value is not None}
        content = None if body is None else json.dumps(body, default=_plain)
        headers = {"Content-Type": "application/json"}
        with self._connection.stream(
            method, path, params=parameters, content=content, headers=headers
        ) as response:
            response.read()
        is_json = response.headers.get("content-type") == "application/json"
        # The daemon sends this header with all that is not JSON, too.
        is_ours = "sandbox" in response.headers.get("content-security-policy", "")
        if not (is_json or is_ours or response.status_code == 204):
            sentence = f"What answers at {response.url} is no thermiv daemon; check the URL."
            raise ApiError(sentence, response.status_code)
        return response.json() if is_json and response.content else response.text or None

    def rigs(self) -> list[Json]:
        return list(self.request("GET", "/rigs"))

    def off(self, rig: str) -> Json:
        """Switch its outputs off. It takes no job until `clear`."""
        return dict(self.request("POST", f"/rigs/{_step(rig)}/off"))

    def clear(self, rig: str) -> Json:
        return dict(self.request("POST", f"/rigs/{_step(rig)}/clear"))

    def validate(self, campaign: Campaign, rig: str) -> Json:
        return dict(self.request("POST", "/validate", {"rig": rig, **_campaign(campaign)}))

    def submit(
        self, campaign: Campaign, rig: str, *, priority: int = 0, not_before: datetime | None = None
    ) -> Json:
        order = {"rig": rig, "priority": priority, "not_before": not_before}
        return dict(self.request("POST", "/jobs", order | _campaign(campaign)))

    def jobs(self, **filters: Any) -> list[Json]:
        _check_filters(filters, "rig state open limit offset")
        return list(self.request("GET", "/jobs", **filters))

    def job(self, job: int) -> Json:
        return dict(self.request("GET", f"/jobs/{_step(job)}"))

    def pause(self, job: int) -> Json:
        return self._steer(job, "pause")

    def resume(self, job: int) -> Json:
        return self._steer(job, "resume")

    def abort(self, job: int) -> Json:
        return self._steer(job, "abort")

    def cancel(self, job: int) -> Json:
        return self._steer(job, "cancel")

    def wait(
        self,
        job: int,
        *,
        timeout_s: float | None = None,
        on_look: Callable[[Json], None] = lambda job: None,
    ) -> Json:
        """The job once it has ended, or `TimeoutError`. The daemon may be away for 5 minutes."""
        began = answered = time.monotonic()
        while timeout_s is None or time.monotonic() - began < timeout_s:
            try:
                found, answered = self.job(job), time.monotonic()
            except Unreachable:
                if time.monotonic() - answered > _RESTART_S:
                    raise
            else:
                on_look(found)
                if found["ended"]:
                    return found
            time.sleep(_LOOK_S)
        raise TimeoutError(f"Job {job} has not ended after {timeout_s:g} s.")

    def schedules(self) -> list[Json]:
        return list(self.request("GET", "/schedules"))

    def put_schedule(self, name: str, **keys: Any) -> Json:
        """With the keys of a schedule file. As there, `at` is in `timezone`, if one is given."""
        if keys.get("timezone") and isinstance(keys.get("at"), datetime):
            keys["at"] = keys["at"].isoformat()
        return dict(self.request("PUT", f"/schedules/{_step(name)}", {"tables": keys}))

    def delete_schedule(self, name: str) -> None:
        self.request("DELETE", f"/schedules/{_step(name)}")

    def runs(self, **filters: Any) -> list[Json]:
        _check_filters(filters, "device search verdict state since until limit offset")
        return list(self.request("GET", "/runs", **filters)["runs"])

    def run(self, run: int) -> Json:
        return dict(self.request("GET", f"/runs/{_step(run)}"))

    def history(self, device: str) -> Json:
        return dict(self.request("GET", "/devices/history", device=device))

    def download(self, run: int, kind: str = "hdf5") -> bytes:
        """`kind` is hdf5, csv, results, spice or report."""
        with self._connection.stream("GET", f"/runs/{_step(run)}/download/{_step(kind)}") as got:
            return got.read()

    def events(self, after: int | None = None) -> Iterator[Json]:
        """Each event as it happens, until the daemon stops. A "gap" says that some were lost."""
        headers = {"Accept": "text/event-stream"}
        parameters = {} if after is None else {"after": after}
        with self._connection.stream("GET", "/events", headers=headers, params=parameters) as got:
            fields: dict[str, str] = {}
            rest = b""
            # Not `iter_lines`, which also splits at the U+2028 that a device's name may hold.
            for chunk in got.iter_bytes():
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    name, _, fields[name] = line.decode().partition(": ")
                    if name == "data" and fields["event"] == "gap":
                        yield {"id": int(fields["id"]), "kind": "gap", "data": {}}
                    elif name == "data" and fields["event"] not in ("hello", "ping"):
                        yield json.loads(fields["data"])

    def _steer(self, job: int, verb: str) -> Json:
        return dict(self.request("POST", f"/jobs/{_step(job)}/{verb}"))


def _campaign(campaign: Campaign) -> Json:
    if isinstance(campaign, Path):
        from thermiv.settings import Document

        return {"toml": Document.read(campaign, "campaign").text, "name": campaign.stem[:60]}
    return {"campaign": campaign} if isinstance(campaign, str) else {"tables": dict(campaign)}


def _check_filters(filters: Json, known: str) -> None:
    """The daemon would pass over a misspelt one, and give everything."""
    for name in filters.keys() - known.split():
        raise InputError(f"{name!r} is no filter; {suggest(name, known.split())}")


def _step(name: str | int) -> str:
    return quote(str(name), safe="", errors="replace").replace(".", "%2E")


def _plain(value: Any) -> Any:
    """A time without an offset is one on this computer's clock."""
    if isinstance(value, datetime):
        return value.astimezone().isoformat()
    return value.tolist() if hasattr(value, "tolist") else value
