from pathlib import Path

import pytest

from hal import InputError
from hal.devices import config_class, device_names
from hal.devices.links import is_loopback
from hal.devices.rigfile import PARTS, RigFile

EXAMPLES = sorted((Path(__file__).parents[3] / "examples" / "rigs").glob("*.toml"))
GOOD = '[emg]\ndevice = "quattrocento"\nchannels = { FCR = 0, "Ü 1" = 5 }\n[prosthesis]\ndevice = "twin"\n'


def read(folder, text, encoding="utf-8"):
    (folder / "lab.toml").write_bytes(text.encode(encoding))
    return RigFile.read(folder / "lab.toml")


def test_every_device_has_an_example_that_reads_back_and_stays_on_loopback(tmp_path):
    files = [RigFile.read(path) for path in EXAMPLES]
    for part in PARTS:
        assert {name for file in files for name in file.devices[part].split(" + ")} == {"twin", *device_names(part)}
        assert all(is_loopback(getattr(getattr(file, part), "host", "localhost")) for file in files)
        defaults = [config_class(part, name).model_fields.get("host") for name in device_names(part)]
        assert {field.default for field in defaults if field} == {"127.0.0.1"}
    for file in files:
        assert read(tmp_path, file.to_toml()) == file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding):
    file = read(tmp_path, GOOD.replace("\n", "\r\n"), encoding)
    assert file.emg.driver().info.names == ("FCR", "Ü 1")
    assert read(tmp_path, file.to_toml()) == file


def test_grids_are_named_by_row_and_column(tmp_path):
    grids = 'grids = [{ first = 32, rows = 2, columns = 3 }, { first = 96, rows = 2, columns = 3, order = "columns" }]'
    emg = read(tmp_path, GOOD.replace("[prosthesis]", f"{grids}\n[prosthesis]")).emg
    assert (emg.wiring["G1r2c1"], emg.wiring["G2r2c1"], emg.wiring["G2r1c3"], emg.width) == (35, 97, 100, 216)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("quattrocento", "quatrocento", "Did you mean 'quattrocento'"),
        ("channels", "chanels", "Did you mean 'channels'"),
        ("[prosthesis]", "[prothesis]", "Did you mean 'prosthesis'"),
        ("[prosthesis]", "[[prosthesis]]", "one table"),
        ('device = "twin"', "", "name its device"),
        ('"twin"', '"twin"\nport = 1', "remove port"),
        ('"twin"', '"ability-hand"', "port is missing"),
        ('"twin"', '"ability-hand"\nport = "\\\\.\\COM10"', "single quotes"),
        ('"twin"', '"ability-hand"\nport = "x"\naddress = 0', "1 to 255"),
        ("FCR = 0", "FCR = 5", "both on channel 5"),
        ("FCR = 0", "FCR = 384", "0 to 383"),
        ("FCR = 0", "FCR = -1", "channels.FCR is -1"),
        ("FCR = 0", "FCR = true", "channels.FCR is True"),
        ("channels", "rate_hz = 2000\nchannels", "512, 2048, 5120 or 10240"),
        ("channels", "port = 70000\nchannels", "65535"),
        ("channels", 'host = "10.0.0.1:80"\nchannels', "host name or an IPv4 address"),
        ("channels", "#", "name the channels"),
        ("[emg]", "version = 2\n[emg]", "Upgrade"),
        ("[emg]", "[safety]\nspeed = 2\n[emg]", "speed"),
        ("[emg]", "[safety]\ngrip_force_n = nan\n[emg]", "finite"),
        ("[emg]", "[safety]\nrange_deg = { flexion = [40, -40] }\n[emg]", "lower angle first"),
        ("[emg]", "[safety]\nspeed = { wrist = 1 }\n[emg]", "'flexion', 'pronation'"),
        ("[emg]", "[emg", "line 1"),
        pytest.param("FCR = 0", "FCR = " + "[" * 5000, "too deeply", id="nested"),
        pytest.param("[emg]", "#" * 2**20 + "\n[emg]", "limit", id="large"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, GOOD.replace(old, new, 1))


def test_a_name_that_begins_with_a_tilde_and_is_nobodys_home(tmp_path):
    file = read(tmp_path, '[emg]\ndevice = "replay"\nfile = "~no one.csv"\n[prosthesis]\ndevice = "twin"\n')
    assert file.emg.file.name == "~no one.csv"


def test_a_replay_tells_of_the_gaps_that_it_closes(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("time,FCR\n" + "".join(f"{n / 1000},1\n" for n in (*range(50), *range(90, 140))))
    read(tmp_path, '[emg]\ndevice = "replay"\nfile = "a.csv"\n[prosthesis]\ndevice = "twin"\n').emg.driver()
    assert "1 gap in time, 0.04 s" in caplog.text


def test_a_third_party_adds_a_device_through_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "claw_driver.py").write_text(
        "from hal.devices import HandConfig\n"
        "class ClawConfig(HandConfig):\n"
        "    fingers: int = 2\n"
        "    def driver(self):\n"
        "        return f'a claw of {self.fingers}'\n"
    )
    (metadata := tmp_path / "claw-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: claw\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[myotwin.prosthesis]\nclaw = claw_driver:ClawConfig\nbad = absent:X\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert read(tmp_path, GOOD.replace('"twin"', '"claw"\nfingers = 3')).prosthesis.driver() == "a claw of 3"
    with pytest.raises(InputError, match="cannot be loaded"):
        read(tmp_path, GOOD.replace("twin", "bad"))
