"""A real daemon, started and stopped as a user would."""

import json
import time
from contextlib import suppress

import httpx
import psutil
import pytest

from thermiv.daemon import Client
from thermiv.daemon.service.home import Home


class Daemon:
    """Its home is the lab's folder, so `lab.write("rigs/a.toml", ...)` gives it a rig."""

    def __init__(self, lab):
        self.lab, self.home = lab, Home(lab.folder)
        self.client = Client(home=lab.folder)
        self.process = None
        self._seen = set()

    def start(self, *options):
        self.home.address_file.unlink(missing_ok=True)
        self.client.close()
        self.process = self.lab.start("serve", "--home", self.home.folder, "--port", 0, *options)
        self.lab.wait_for(lambda: self.home.address_file.exists() or self.process.poll())
        assert self.process.poll() is None, self.process.stderr.read()
        self.url = json.loads(self.home.address_file.read_bytes())["url"]
        self.token = self.home.token_file.read_text().strip()
        return self

    def http(self, method, path, *, token=None, headers=(), **options):
        headers = {"Authorization": f"Bearer {token or self.token}", **dict(headers)}
        with httpx.Client(verify=False, trust_env=False, timeout=120) as http:
            return http.request(method, self.url + path, headers=headers, **options)

    def wait_for(self, condition):
        """For what takes a request or a long log to tell, and so is costly to ask often."""
        return self.lab.wait_for(lambda: condition() or time.sleep(0.15), 150)

    def await_job(self, job, condition):
        """The job, once the condition holds for it."""
        return self.wait_for(lambda: condition(found := self.client.job(job["id"])) and found)

    def rig(self, name):
        return self.client.request("GET", f"/rigs/{name}")

    def family(self):
        root = psutil.Process(self.process.pid)
        found = [root, *root.children(recursive=True)]
        self._seen.update(found)
        return found

    def kill(self, *, everything):
        """With `everything`, as a power cut: no guardian lives to see its runner die."""
        victims = self.family() if everything else self.family()[:1]
        for end in (psutil.Process.suspend, psutil.Process.kill):
            for victim in victims:
                with suppress(psutil.NoSuchProcess):
                    end(victim)
        self.process.wait()

    def stop(self):
        self.family()
        self.process.terminate()
        return self.lab.finish(self.process)

    def close(self):
        self.client.close()
        for process in self._seen:
            with suppress(psutil.NoSuchProcess):
                process.kill()


@pytest.fixture
def daemon(lab):
    """Not yet started."""
    made = Daemon(lab)
    yield made
    made.close()


@pytest.fixture(scope="module")
def module_daemon(module_lab):
    made = Daemon(module_lab)
    yield made
    made.close()
