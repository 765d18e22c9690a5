import csv
import io

import numpy as np
import pandas as pd
import pytest

from lwcube._support.csv import write_csv
from lwcube._support.output_files import replacing


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_become_text_and_numbers_stay_numbers(dtype):
    names = ["=1+1", " @SUM(A1)", "-2+3", "+x", "\tx", "<b>=1+1", 'a,"b"\nc', None]
    table = pd.DataFrame({"=site": pd.Series(names, dtype=dtype), "value": [-1.5] * 7 + [np.nan]})
    text = io.StringIO(newline="")
    write_csv(table, text)
    text.seek(0)
    header, *rows = csv.reader(text)
    assert header == ["'=site", "value"]
    assert [row[0] for row in rows] == [*(f"'{name}" for name in names[:5]), *names[5:7], ""]
    assert [row[1] for row in rows] == ["-1.5"] * 7 + [""]


def test_times_are_iso_and_only_non_ascii_gets_a_byte_order_mark(tmp_path):
    time = np.array(["2020-01-02T03:04:05"], "M8[s]")
    write_csv(pd.DataFrame({"site": ["A"], "time": time}), tmp_path / "a.csv")
    write_csv(pd.DataFrame({"site": ["Hyytiälä"]}), tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"site,time\r\nA,2020-01-02T03:04:05Z\r\n"
    assert (tmp_path / "b.csv").read_bytes() == "site\r\nHyytiälä\r\n".encode("utf-8-sig")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def fail():
        with replacing(tmp_path / "a.txt") as draft:
            draft.write_text("half")
            raise OSError("disk full")

    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        fail()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.txt": "old"}
