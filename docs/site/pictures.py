"""Draws the tutorial's pictures by running it on the demo, in ``demo`` or the folder given."""

import base64
import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
WIDTH, COLOURS = 760, 96


def shrink(source, name):
    with Image.open(source) as image:
        image.thumbnail((WIDTH, WIDTH))
        image.convert("RGB").quantize(COLOURS).save(DOCS / "pictures" / name, optimize=True)


def main(demo="demo"):
    demo = Path(demo).resolve()
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.S)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("demo").symlink_to(demo)
        exec("\n".join(blocks), {})
        for name in ("day.png", "passes.png"):
            shrink(name, name)
        report = Path("checked/report.html").read_text("utf-8")
        scatter = re.search(r'base64,([^"]+)" alt="[^"]*1:1 line', report)[1]
        shrink(io.BytesIO(base64.b64decode(scatter)), "scatter.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
