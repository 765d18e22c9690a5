import pytest
from toy_cubes import TOY_PLUGIN

import lwcube
from lwcube._build.workers.cluster import local_cluster
from lwcube.plugin._registry import installed


@pytest.fixture(autouse=True)
def _toy_plugin(monkeypatch):
    monkeypatch.syspath_prepend(TOY_PLUGIN)
    installed.cache_clear()
    yield
    installed.cache_clear()


@pytest.fixture(scope="session")
def revision_file(tmp_path_factory):
    """Holds toy-revised's revision, where the workers see it change too."""
    path = tmp_path_factory.mktemp("toy") / "revision"
    path.write_text("1")
    return path


@pytest.fixture(scope="session")
def toy_client(revision_file):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOY_REVISION_FILE", str(revision_file))
        patch.syspath_prepend(TOY_PLUGIN)
        cluster = local_cluster(workers=1)
        client = cluster.__enter__()
    yield client
    cluster.__exit__(None, None, None)


@pytest.fixture
def inputs(tmp_path):
    return tmp_path / "granules"


@pytest.fixture
def cube(tmp_path):
    return tmp_path / "cube.zarr"


@pytest.fixture
def build(toy_client, inputs, cube):
    def run(source=inputs, **settings):
        defaults = {"algorithm": "toy", "out": cube, "client": toy_client}
        return lwcube.build(source, **defaults | settings)

    return run
