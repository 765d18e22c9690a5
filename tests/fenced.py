"""The fenced code blocks of a Markdown page."""

import re
import shlex
import textwrap
from typing import NamedTuple

_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
_MARK = re.compile(r"<!-- not run: .+ -->\s*\Z")


class Block(NamedTuple):
    language: str
    line: int
    text: str
    runs: bool

    def commands(self):
        """The words of each shell command, without redirections or leading variables."""
        for line in self.text.replace("\\\n", " ").splitlines():
            for command in re.split(r" (?:&&|\|\|?|;) ", line.removeprefix("$ ")):
                words = shlex.split(re.sub(r" \d?>>? ?\S+| &$", "", command), comments=True)
                while words and re.match(r"\w+=", words[0]):
                    words.pop(0)
                if words:
                    yield words


def blocks(page):
    """A block `runs` unless the line above it is ``<!-- not run: REASON -->``."""
    text = page.read_text("utf-8")
    for found in _FENCE.finditer(text):
        before = text[: found.start()]
        line, runs = before.count("\n") + 1, not _MARK.search(before)
        yield Block(found[1], line, textwrap.dedent(found[2]), runs)
