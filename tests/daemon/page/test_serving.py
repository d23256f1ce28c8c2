"""The page's files, as the daemon hands them out."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from thermiv.daemon import page

STATIC = Path(page.__file__).with_name("static")
SERVE = """
import asyncio, sys, fastapi, httpx
from thermiv.daemon.page import add_page

async def main():
    add_page(app := fastapi.FastAPI())
    http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
    policy = (await http.get("/")).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy, policy
    script = await http.get("/page/plotly.js")
    assert script.headers["Content-Type"].startswith("text/javascript")
    assert "plotly.js v" in script.text[:100]
    again = await http.get("/page/plotly.js", headers={"If-None-Match": script.headers["ETag"]})
    assert again.status_code == 304
    for name in ("..%2Fserving.py", "missing.js", "core"):
        assert (await http.get(f"/page/{name}")).status_code == 404, name
    assert "plotly" not in sys.modules

asyncio.run(main())
"""


def test_plotly_is_served_under_a_strict_policy_and_never_imported():
    done = subprocess.run([sys.executable, "-c", SERVE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "pattern",
    [r"innerHTML|outerHTML|insertAdjacentHTML|document\.write", r"https?://(?!www\.w3\.org/2000)"],
)
def test_no_file_parses_markup_or_names_another_host(pattern):
    texts = {path.name: path.read_text(encoding="utf-8") for path in STATIC.rglob("*.*")}
    assert "main.js" in texts
    assert not [name for name, text in texts.items() if re.search(pattern, text)]
