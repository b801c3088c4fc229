import io
import tarfile
import zipfile

import numpy as np
import pytest

from hal import EmgInfo, Recording

OTB_PLUS = """<?xml version="1.0" encoding="utf-8"?>
<Device Name="{device}; ID=Unknown" DeviceTotalChannels="5" SampleFrequency="2048" ad_bits="16"><Channels>
<Adapter ID="AD8x2JD" Gain="150" ChannelStartIndex="0">
  <Channel ID="Bipolar" Gain="1" Index="1" Muscle="Flexor Carpi Radialis"/>
  <Channel ID="Bipolar" Gain="1" Index="0" Muscle="Not defined"/>
  <Channel ID="Bipolar" Gain="1" Index="2" Muscle="Not defined"/></Adapter>
<Adapter ID="Direct connection" Gain="0.5" ChannelStartIndex="3"><Channel ID="AUX Force" Index="0"/></Adapter>
<Adapter ID="AdapterControl" Gain="1" ChannelStartIndex="4"><Channel ID="RampChannel" Index="0"/></Adapter>
</Channels></Device>"""

OTB_TRACK = """<TrackInfo><SubTitle>{}</SubTitle><IsControl>{}</IsControl><Device>Quattrocento</Device><Gain>{}</Gain>
<ADC_Nbits>16</ADC_Nbits><ADC_Range>5</ADC_Range><SamplingFrequency>2048</SamplingFrequency><SampleSize>2</SampleSize>
<SignalStreamPath>a.sig</SignalStreamPath><TotalChannelsInFile>5</TotalChannelsInFile>
<UnitOfMeasurement>{}</UnitOfMeasurement><AcquisitionChannel>{}</AcquisitionChannel>
<NumberOfChannels>{}</NumberOfChannels></TrackInfo>"""


@pytest.fixture(scope="session")
def recording():
    """A tenth of a second with every kind of column."""
    rng, time = np.random.default_rng(0), np.arange(200) / 2000
    info = EmgInfo(2000, ("FCR", "ECR", "ring 3"), ("mV", "mV", ""))
    targets = {"grip": np.repeat([0, 0.5], 100)}, {"flexion": np.sin(9 * time)}, {"pronation": 3 * time}
    return Recording(info, time, rng.normal(0, 0.2, (200, 3)), *targets)


@pytest.fixture(scope="session")
def archive():
    def pack(path, members, zipped=False):
        members = {name: data.encode() if isinstance(data, str) else data for name, data in members.items()}
        if zipped:
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
                for name, data in members.items():
                    packed.writestr(name, data)
        else:
            with tarfile.open(path, "w") as packed:
                for name, data in members.items():
                    entry = tarfile.TarInfo(name)
                    entry.size = len(data)
                    packed.addfile(entry, io.BytesIO(data))
        return path

    return pack


@pytest.fixture(scope="session")
def counts():
    return np.random.default_rng(1).integers(-32768, 32767, (300, 5)).astype("<i2")


@pytest.fixture(scope="session")
def otb_plus(counts):
    return lambda device="QUATTROCENTO": {"a.sig": counts.tobytes(), "a.xml": OTB_PLUS.format(device=device)}


@pytest.fixture(scope="session")
def otb_4(counts):
    tracks = [
        ("GR04MM1305", "false", 150, "mV", 1, 3),
        ("Force", "false", 0.5, "V", 0, 1),
        ("Ramp", "true", 1, "A.U.", 4, 1),
    ]
    described = "".join(OTB_TRACK.format(*track) for track in tracks)
    return {"a.sig": counts.tobytes(), "Tracks_000.xml": f"<ArrayOfTrackInfo>{described}</ArrayOfTrackInfo>"}
