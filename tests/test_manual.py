"""The manual against the product: its code runs, its links lead somewhere, and its lists are whole."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import jaxsim
from jaxsim.cli.main import main
from jaxsim.formats.models import MODELS

TOP = Path(__file__).parent.parent
PAGES = sorted([*TOP.glob("*.md"), *TOP.glob("docs/**/*.md")])
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")
SETS_UP = ("scripts/", "source ")  # running the tests has done this


def follow(page, monkeypatch):
    """Save each TOML block under the name that was last given, and run the rest. Counts the commands."""
    text, steps = page.read_text(encoding="utf-8"), 0
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "toml":
            Path(re.findall(r"this as `(.*?)`", text[: block.start()])[-1]).write_text(code)
        elif language == "python":
            exec(code, {})
        for line in code.splitlines() if language == "sh" else ():
            if not line.startswith(SETS_UP):
                monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
                with pytest.raises(SystemExit) as stopped:
                    main()
                assert (sys.argv[0], stopped.value.code) == ("jaxsim", 0), line
                steps += 1
    return steps


@pytest.mark.parametrize("name", ["flu", pytest.param("hiv", marks=pytest.mark.optimised), "livestock"])
def test_a_tutorial_runs_without_a_warning(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert follow(TOP / "docs/tutorials" / f"{name}.md", monkeypatch) >= 2
    assert "warning" not in capsys.readouterr().err


def test_the_readme_runs(county_zip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(county_zip, tmp_path)
    Path("params").write_text("days = 30\n")
    Path("config.txt").write_text("population.nummen = 200\npopulation.numwomen = 200\n")
    assert follow(TOP / "README.md", monkeypatch) >= 3


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked():
    broken, linked = [], {TOP / "README.md"}
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)(.*?)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            linked.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken and not set(PAGES) - linked


@pytest.mark.parametrize("model", MODELS)
def test_the_reference_of_settings_is_current(model):
    generated = runpy.run_path(TOP / "scripts/settings_reference.py")["page"](model)
    assert (TOP / "docs/settings" / f"{model}.md").read_text(encoding="utf-8") == generated


def test_the_api_package_keeps_its_names():
    names = "Calibration Checked Results Scenario calibrate check convert export load open_results run"
    for name in [*names.split(), "shipment_tables", "surrogate", "write_report"]:
        assert getattr(jaxsim.api, name) is getattr(jaxsim, name)


def test_the_api_page_lists_exactly_the_public_names():
    table = (TOP / "docs/api.md").read_text(encoding="utf-8").partition("## Options")[0]
    listed = [name for cell in re.findall(r"(?m)^\| (`.*?) \|", table) for name in re.findall(r"\w+", cell)]
    assert sorted(listed) == sorted(jaxsim.__all__)
    assert all(getattr(jaxsim, name) for name in listed)
