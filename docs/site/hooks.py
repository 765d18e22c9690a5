"""What turns the Markdown pages into the site. MkDocs calls each ``on_`` function."""

import os
import re
from pathlib import Path

import references
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

DOCS = Path(__file__).resolve().parents[1]
FROM_ROOT = {
    "index.md": DOCS.parent / "README.md",
    "contributing.md": DOCS.parent / "CONTRIBUTING.md",
}
_LINK = re.compile(r"(!?\[([^\]]*)\])\((?!\w+:)([^)#\s]+)(#[^)\s]*)?\)")
_GENERATED = re.compile(r"<!-- generated: (\w+) -->")


def on_config(config):
    """List each page that `nav` leaves out under its folder's name, or else under More."""
    sections = {title: pages for section in config.nav for title, pages in section.items()}
    listed = [page for pages in sections.values() for page in pages]
    for path in sorted(DOCS.rglob("*.md")):
        page = path.relative_to(DOCS)
        if page.as_posix() not in listed:
            title = page.parent.name.capitalize() or "More"
            sections.setdefault(title, []).append(page.as_posix())
    config.nav = [{title: pages} for title, pages in sections.items()]


def on_files(files, config):
    for name, path in FROM_ROOT.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown, page, **_):
    source = Path(page.file.abs_src_path).resolve()
    folder = (DOCS / page.file.src_uri).parent
    markdown = _LINK.sub(lambda link: _relink(link, source, folder), markdown)
    return with_generated(markdown)


def with_generated(markdown):
    return _GENERATED.sub(lambda mark: "\n".join(getattr(references, mark[1])()), markdown)


def _relink(link, source, folder):
    """The link as the site needs it. One to source code, which the site lacks, becomes text."""
    label, text, path, anchor = link.groups("")
    target = (source.parent / path).resolve()
    if not target.exists():
        raise PluginError(f"{source} links to {path}, which does not exist.")
    target = next((DOCS / name for name, root in FROM_ROOT.items() if root == target), target)
    if not target.is_relative_to(DOCS) or target.is_dir():
        return text
    return f"{label}({Path(os.path.relpath(target, folder)).as_posix()}{anchor})"
