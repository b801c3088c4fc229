import pytest

import decoders


@pytest.fixture(scope="session")
def guided(guided_recording):
    """The twin's tr1 going through the guided protocol."""
    return guided_recording("tr1")


@pytest.fixture(scope="session")
def muscle_files(decoder_text):
    """The text of both muscle-model decoders, calibrated on `guided`."""
    return {name: decoder_text(name) for name in ("nms", "nms-2018")}


@pytest.fixture(scope="session")
def ridge_file(decoder_text):
    return decoder_text("ridge")


@pytest.fixture(scope="session")
def ridge_files(decoder_text):
    return {name: decoder_text(name) for name in ("ridge", "ridge+clean")}


@pytest.fixture(params=["nms", "nms-2018"])
def muscle_decoder(request, muscle_files):
    return decoders.loads(muscle_files[request.param])
