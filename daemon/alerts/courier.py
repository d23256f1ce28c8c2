"""Hands alerts to apprise, in a process that lives for one delivery.

So the daemon never holds apprise in memory, a service that hangs can be cut off, and nothing that
apprise or its libraries log or raise, the URL included, can reach the daemon's log. The URL
travels on stdin, where no list of processes shows it. This file is also that process's script,
and imports nothing of thermiv.
"""

import json
import logging
import subprocess
import sys
from collections.abc import Sequence
from typing import Literal

Answer = Literal["sent", "unsent", "bad-url"]
# A title, a text, and how grave it is: info, success, warning or failure.
Letter = tuple[str, str, str]

PROBLEMS = {
    "unsent": "cannot be reached, or refused the alert; check its address, its password and the "
    "network",
    "bad-url": "is not one that apprise can use; compare it with apprise's page on that service",
}

_STARTING_S, _EACH_S = 60.0, 20.0


class Courier:
    """Delivers to one URL."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False

    def deliver(self, letters: Sequence[Letter]) -> list[Answer]:
        """An answer for each. Never raises."""
        answers = self._ask(letters)
        if "bad-url" in answers:
            return ["bad-url"] * len(letters)
        return ["sent" if f"sent-{k}" in answers else "unsent" for k in range(len(letters))]

    def refuses_url(self) -> bool:
        """Whether apprise cannot make sense of it. Nothing is sent."""
        return "bad-url" in self._ask([])

    def dismiss(self) -> None:
        """Cut off the delivery that is under way, and any later one."""
        self._dismissed = True
        if self._process:
            self._process.kill()

    def _ask(self, letters: Sequence[Letter]) -> list[str]:
        order = json.dumps({"url": self._url, "letters": letters}).encode()
        try:
            with subprocess.Popen(
                [sys.executable, "-P", __file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            ) as process:
                self._process = process
                if self._dismissed:
                    process.kill()
                try:
                    said, _ = process.communicate(order, _STARTING_S + _EACH_S * len(letters))
                except subprocess.TimeoutExpired:
                    process.kill()
                    said, _ = process.communicate()
        except OSError:
            return []
        return said.decode(errors="replace").split()


def _main() -> None:
    order = json.load(sys.stdin)
    logging.disable()
    import apprise

    services = apprise.Apprise(asset=apprise.AppriseAsset(app_id="thermiv", app_desc="thermiv"))
    if not services.add(order["url"]):
        print("bad-url")
        return
    for number, (title, text, gravity) in enumerate(order["letters"]):
        # Declared as plain text, so that apprise escapes it for a service that takes markup.
        if services.notify(text or title, title, gravity, body_format="text"):
            print(f"sent-{number}", flush=True)


if __name__ == "__main__":
    _main()
