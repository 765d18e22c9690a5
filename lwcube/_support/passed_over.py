"""What a command says of the files that it found and did not use."""

import re
from collections.abc import Sequence

_ARRAYS = r"hdf[45]?|h[45]|he[245]|nc4?|cdf|gri?b2?|tiff?"
_PACKED = r"zip|tar|tgz|gz|bz2|xz|zst|z|7z|rar"
_TABLES = r"csv|tsv|tab|dat|txt|xls[xm]?|ods|parquet"
_NAMED_AT_MOST = 10

ARRAYS = re.compile(rf"\.({_ARRAYS}|{_PACKED})(\.\d+)?$", re.IGNORECASE)
"""The names of files that may hold granules or grids."""
TABLES = re.compile(rf"\.({_ARRAYS}|{_PACKED}|{_TABLES})\)?$", re.IGNORECASE)
"""The same with tables. A member's name may be in brackets after its archive's."""


def passed_over_notice(paths: Sequence[str], data: re.Pattern[str], why: str) -> str:
    """How many there are, with the names of those that `data` matches."""
    text = f"Passed over {len(paths):,} file(s) {why}."
    if suspects := [path for path in paths if data.search(path)]:
        more = len(suspects) - _NAMED_AT_MOST
        text += f" These look like data: {', '.join(suspects[:_NAMED_AT_MOST])}"
        text += f" and {more:,} more." if more > 0 else "."
        text += " Give one by name to learn why."
    return text
