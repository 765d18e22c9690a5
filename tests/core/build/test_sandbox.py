import contextlib
import os
import tempfile

import pytest

from lwcube._build.workers.sandbox import Sandbox, SandboxLostError


def test_a_call_that_times_out_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    program = "import tempfile, time; tempfile.mkdtemp(); time.sleep(60)"
    with contextlib.closing(Sandbox()) as sandbox:
        assert os.path.dirname(sandbox.call(60, tempfile.gettempdir)) == str(tmp_path)
        with pytest.raises(SandboxLostError, match="did not end"):
            sandbox.call(1, exec, program)
    assert list(tmp_path.iterdir()) == []
