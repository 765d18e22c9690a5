"""How much there is to download."""

import shutil
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from lwcube._support.errors import LwcubeError
from lwcube._support.progress import format_bytes


@dataclass
class Volume:
    """Files and bytes by product. As text, it is a table."""

    there: Counter[str] = field(default_factory=Counter)
    to_get: Counter[str] = field(default_factory=Counter)
    size: Counter[str] = field(default_factory=Counter)

    def add(self, product: str, size: int, *, is_there: bool) -> None:
        self.there[product] += is_there
        self.to_get[product] += not is_there
        self.size[product] += 0 if is_there else size

    def check_space(self, folder: Path) -> None:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if (size := self.size.total()) > (free := shutil.disk_usage(existing).free):
            raise LwcubeError(
                f"{folder} has {format_bytes(free)} free, and the files are {format_bytes(size)}. "
                "Free some space, narrow the dates or the region, or let `lwcube build --fetch` "
                "delete each file once it is used."
            )

    def __str__(self) -> str:
        columns = self.there, self.to_get, self.size
        rows = {product: [column[product] for column in columns] for product in self.size}
        rows["total"] = [column.total() for column in columns]
        lines = [f"{'product':<24}{'there':>10}{'to get':>10}{'volume':>11}"]
        lines += [f"{p:<24}{a:>10,}{b:>10,}{format_bytes(c):>11}" for p, (a, b, c) in rows.items()]
        return "\n".join(lines)
