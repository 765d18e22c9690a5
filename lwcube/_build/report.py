"""What a build did, or with ``dry_run`` would do."""

from dataclasses import dataclass, field

from lwcube._support.errors import InputError
from lwcube._support.progress import format_bytes


@dataclass
class BuildReport:
    """Counts are of granules.

    Attributes
    ----------
    built
        Retrieved and gridded now; in a dry run, those that would be tried.
    unchanged
        Already in the cube, from the same files.
    skipped
        Outside the dates, the region or the method's domain.
    problems
        Inputs that could not be used.
    missing_products
        How many granules lack each product.
    estimated_bytes
        In a dry run, a rough size of what would be added to the cube.
    downloaded_bytes
        With ``fetch``, what was downloaded; in a dry run, what would be.
    """

    cube: str
    built: int = 0
    unchanged: int = 0
    skipped: int = 0
    problems: list[InputError] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    missing_products: dict[str, int] = field(default_factory=dict)
    estimated_bytes: int | None = None
    downloaded_bytes: int = 0

    @property
    def exit_status(self) -> int:
        """0, or 3 if some inputs could not be used."""
        return 3 if self.problems else 0

    def __str__(self) -> str:
        rest = (
            f"{self.unchanged:,} already there, {self.skipped:,} outside the dates, region or "
            f"domain; {len(self.problems):,} input(s) unusable."
        )
        if self.downloaded_bytes:
            tense = "downloaded" if self.estimated_bytes is None else "to download"
            rest += f" {format_bytes(self.downloaded_bytes)} {tense}."
        if self.estimated_bytes is None:
            return f"{self.cube}: {self.built:,} granule(s) built, {rest}"
        lines = [f"Dry run for {self.cube}: {self.built:,} granule(s) to build, {rest}"]
        lines += [f"Missing {name}: {n:,} granule(s)." for name, n in self.missing_products.items()]
        lines.append("No granule was opened, so those outside the region or domain count too.")
        return "\n".join([*lines, f"Estimated size: about {format_bytes(self.estimated_bytes)}."])
