import re
import tomllib
from pathlib import Path

import pytest

from thermiv import Curve
from thermiv.daemon.runner.job import Job

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_parses(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_example_campaign_fits_the_example_bench(tmp_path):
    for name in ("campaigns", "bench"):
        (tmp_path / name).write_text(blocks(f"docs/{name}.md", "toml")[0], encoding="utf-8")
    assert Job.read(tmp_path / "campaigns", tmp_path / "bench").planned_sweeps == 4


def test_the_plugin_examples_work():
    names = {}
    for block in blocks("docs/plugins.md", "python"):
        exec(block, names)
    assert names["result"]["n"].value == pytest.approx(1.5, rel=1e-4)
    assert names["leakage"](Curve([0, 0.1], [0, 2e-9])) == {"current": 2e-9}
