import pytest
from installing import install, run


def test_both_kinds_install_show_up_and_pass_their_own_tests(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("new-plugin", "My_Sensor2").status == 0
    assert cli("new-plugin", "lwcube-grey", "--kind", "algorithm").status == 0
    packages = [tmp_path / "lwcube-my-sensor2", tmp_path / "lwcube-grey"]
    environment = install(tmp_path / "site", *packages)

    listed = run(environment, "-m", "lwcube", "plugins")
    assert listed.index("grey") < listed.index("Readers") < listed.index("my-sensor2")
    assert "5 passed" in run(environment, "-m", "pytest", "-q", *packages)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["../up"], "cannot name a package"),
        (["3d"], "cannot name a package"),
        (["modis"], "installed plugin has the name"),
        (["mine"], "exists already"),
        (["other", "--kind", "algoritm"], "Did you mean 'algorithm'"),
    ],
)
def test_a_refusal_writes_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "lwcube-mine").mkdir()
    result = cli("new-plugin", *arguments, "--out", tmp_path)
    assert (result.status, message in result.err) == (2, True)
    assert list(tmp_path.rglob("*")) == [tmp_path / "lwcube-mine"]
