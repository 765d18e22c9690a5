"""The docs' Python examples run, their commands parse, and their links lead somewhere.

A page's examples share a namespace, and a folder that holds a copy of ``demo/``. A block under the
line ``<!-- not run: REASON -->`` is only compiled.
"""

import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import pytest
import typer
from fenced import blocks
from hooks import with_generated

import lwcube
from lwcube._cli import make_app
from lwcube._demo import scenario_for

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture(scope="module")
def demo(tmp_path_factory, client):
    """The demo with shorter granules, which cover about 44 to 45.5°N."""
    folder = tmp_path_factory.mktemp("docs") / "demo"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lwcube._demo.scenario_for", lambda a: replace(scenario_for(a), scans=16))
        lwcube.demo(folder, client=client, progress=False)
    return folder


def examples(page):
    return [block for block in blocks(page) if block.language == "python"]


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_python_examples_run(page, request, tmp_path, monkeypatch):
    if any("demo" in block.text for block in examples(page) if block.runs):
        shutil.copytree(request.getfixturevalue("demo"), tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    for block in examples(page):
        code = compile("\n" * block.line + block.text, str(page), "exec")
        if block.runs:
            exec(code, vars(module))


def parse(words):
    """Parse a command's arguments, as far as the function that it would call."""
    command, context = typer.main.get_command(make_app()), None
    while hasattr(command, "resolve_command") and words and not words[0].startswith("-"):
        context = command.context_class(command, context)
        _, command, words = command.resolve_command(context, words)
    try:
        command.make_context("lwcube", words, context)
    except typer.Exit as stop:  # --help
        assert not stop.exit_code  # noqa: PT017


@each_page
def test_commands_parse(page):
    for block in blocks(page):
        for program, *words in block.commands() if block.language in ("sh", "bash") else ():
            if Path(program).name == "lwcube":
                parse(words)


@pytest.mark.parametrize("command", ["biuld", "info", "info a --nope", "train jiao --nope"])
def test_a_wrong_command_would_not_parse(command):
    with pytest.raises(Exception, match=r"(?i)no such|missing"):
        parse(command.split())


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor and target.suffix == ".md":
            text = with_generated(target.read_text("utf-8"))
            headings = re.findall(r"^#+ (.+)", text.lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
