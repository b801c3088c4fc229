import pytest

from hal import InputError
from hal.documents.toml import read_toml

DEEP = {
    "dotted key": "a." * 30_000 + "b = 1",
    "quoted and spaced": """ "a\\"" . 'b' .""" * 4000 + "c = 1",
    "table": "[" + "a." * 30_000 + "b]",
    "array of tables": "[[" + "a." * 30_000 + "b]]",
    "inline table": "x = {" + "a." * 30_000 + "b = 1}",
    "arrays": "x = " + "[" * 30_000,
    "a little of each": "x = " + "{a.a.a.a.a = " * 20 + "1" + "}" * 20,
}


@pytest.mark.parametrize("form", DEEP)
def test_deep_nesting_is_refused(tmp_path, form):
    (tmp_path / "a.toml").write_text(DEEP[form])
    with pytest.raises(InputError, match="too deeply"):
        read_toml(tmp_path / "a.toml", "rig file", 1, 2**16)


def test_ordinary_dots_are_not(tmp_path):
    (tmp_path / "a.toml").write_text(f"# {'.' * 80}\nemg.device.host = '127.0.0.1'\ngains = {[0.5] * 100}\n")
    assert len(read_toml(tmp_path / "a.toml", "rig file", 1, 2**16)["gains"]) == 100
