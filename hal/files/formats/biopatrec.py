"""BioPatRec's `recSession`: each movement is recorded on its own, as contractions and rests in turn."""

import numpy as np

from hal.errors import InputError
from hal.files.naming import labels
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.tracks.memory import Variables, array_track
from hal.files.tracks.source import Annotation, Source, given_columns
from hal.files.untrusted import limits


def is_session(variables: Variables) -> bool:
    """Whether these are the fields of a `recSession`."""
    return isinstance(variables.get("tdata"), np.ndarray) and {"sF", "cT", "rT"} <= variables.keys()


def read(name: str, variables: Variables, options: ReadOptions) -> Source:
    """The movements end to end. `tdata` is samples by channels by movements; `cT` and `rT` time the prompts."""
    data = np.atleast_3d(variables["tdata"])
    rate_hz, contraction_s, rest_s = (_number(name, variables, key) for key in ("sF", "cT", "rT"))
    if data.ndim != 3 or not data.size or not rate_hz or contraction_s * rate_hz < 1:
        raise InputError(f"{name} is a damaged BioPatRec session: it has no samples or no timing. Save it again.")
    samples, channels, count = data.shape
    limits.check_columns(name, channels)
    rate_hz = options.rate_hz or rate_hz
    notes = []

    movements = variables.get("mov")
    if not isinstance(movements, list) or len(movements) < count:
        movements = [str(number + 1) for number in range(count)]
        notes.append("its movements have no names, so they are numbered from 1")
    if "rampMax" in variables or "maxData" in variables:
        notes.append("it is a ramp session: the effort rises within each contraction, but the cues are steady")

    length_s = samples / rate_hz
    starts_s = np.arange(0, length_s - 0.5 / rate_hz, contraction_s + rest_s)
    if count * len(starts_s) > limits.MAX_CLASS_CHANGES:
        raise InputError(f"{name} has more than {limits.MAX_CLASS_CHANGES} contractions, which is the limit.")
    prompts = []
    for number, movement in enumerate(movements[:count]):
        for start_s in number * length_s + starts_s:
            prompts.append(Annotation(start_s, contraction_s, movement))
            if rest_s and start_s + contraction_s < (number + 1) * length_s:
                prompts.append(Annotation(start_s + contraction_s, rest_s, "Rest"))

    columns = [Column(f"emg{number + 1}", "", "emg", reason=labels.UNNAMED) for number in range(channels)]
    if options.columns:
        columns = given_columns(name, channels, options)
    emg = data.transpose(2, 0, 1).reshape(-1, channels)
    return Source(name, "BioPatRec session", [array_track(columns, [emg], rate_hz)], notes, annotations=prompts.copy)


def _number(name: str, variables: Variables, key: str) -> float:
    value = variables[key]
    if not isinstance(value, np.ndarray) or value.size != 1 or not 0 <= value.item() < 1e9:
        raise InputError(f"{name} is a damaged BioPatRec session: its {key} is not a number. Save it again.")
    return float(value.item())
