"""A CEINMS subject and its excitation generator, in and out; and the subject of CEINMS-RT, in.

CEINMS's twitch is a pair of poles per frame: C = -exp(-frame / time constant). Its files hold no muscle paths.
"""

import re
from collections.abc import Iterator, Mapping
from math import exp, isfinite, log, radians
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from decoders.musculoskeletal import Curve, Limb, Model
from decoders.musculoskeletal.curves import STANDARD
from decoders.saved import validated
from hal import DOFS, InputError
from hal.errors import unknown
from hal.files.naming.labels import tidy
from hal.motion import FRAME_HZ

CONSTANT_INPUT = "one"
_CURVES = {
    "active": "activeForceLength",
    "passive": "passiveForceLength",
    "velocity": "forceVelocity",
    "tendon": "tendonForceStrain",
}
_MUSCLE = {
    "shape": "shapeFactor",
    "optimal_length_m": "optimalFibreLength",
    "pennation_rad": "pennationAngle",
    "slack_length_m": "tendonSlackLength",
    "max_force_n": "maxIsometricForce",
    "strength": "strengthCoefficient",
}
_DEFAULTS = {"delay_s": "emDelay", "optimal_shift": "percentageChange", "damping": "damping"}
_REAL_TIME_MUSCLE = _MUSCLE | {"optimal_length_m": "optimalFiberLength"}
_SMALLEST_PENNATION_DEG = 0.6  # if no muscle has more, the angles are radians
_COORDINATES = {"pronation": "pro_sup", "elbow": "elbow_flexion", "grip": "mcp"}
_PADDING = (1e-4, 2e-4, 10)  # beyond each end of a curve
_LINEAR = -1e-6  # CEINMS divides by exp(shape) - 1


def read_subject(root: Element, name: str, rate_hz: float = FRAME_HZ) -> Model:
    """The muscles, with no inputs yet. `rate_hz` is that of the excitations that CEINMS was calibrated on."""
    defaults, units = root.find("mtuDefault"), root.findall("mtuSet/mtu")
    if defaults is None or not units:
        raise InputError(f"{name} lacks its mtuDefault or its mtuSet. Give a subject file as CEINMS 0.9 writes them.")
    curves = {_text(curve, "name", name): curve for curve in defaults.iter("curve")}
    if missing := [curve for curve in _CURVES.values() if curve not in curves]:
        raise InputError(f"{name} has no curve named {missing[0]}. A CEINMS subject needs all four.")
    model = {
        "muscles": [_muscle(unit, name, ("c1", "c2"), _MUSCLE, rate_hz) for unit in units],
        "curves": _curves(curves, name),
        **{field: _number(defaults, tag, name) for field, tag in _DEFAULTS.items()},
    }
    return validated(Model, model, f"{name} has a value out of range", "Lengths are in metres, and angles in radians.")


def is_real_time(root: Element) -> bool:
    """Whether a subject is in the dialect of CEINMS-RT."""
    return root.find("muscleDefault") is not None or root.find("muscles") is not None


def read_real_time_subject(root: Element, name: str, rate_hz: float = FRAME_HZ) -> tuple[Model, list[str]]:
    """The muscles of a CEINMS-RT subject, excited by its channels; and notes.

    As in CEINMS-RT, pennation is in degrees, only the muscles of its DOFs count, and a muscle takes the mean of the
    channels that list it. It has no delay. Our curves stand in for those that it lacks, always the tendon's.
    """
    defaults, units = root.find("muscleDefault"), root.findall("muscles/muscle")
    if defaults is None or not units:
        raise InputError(f"{name} lacks its muscleDefault or its muscles. Give a subject as CEINMS-RT writes them.")
    every = [_muscle(unit, name, ("C1", "C2"), _REAL_TIME_MUSCLE, rate_hz) for unit in units]
    names = [muscle["name"] for muscle in every]
    used = {muscle for members in _sequences(root, "DoFs/DoF", name, names).values() for muscle in members} or names
    muscles = [muscle for muscle in every if muscle["name"] in used]
    notes = []
    if unused := [muscle for muscle in names if muscle not in used]:
        notes.append(f"no DoF of the subject lists {', '.join(unused)}, so as in CEINMS-RT they are left out")
    if 0 < max(muscle["pennation_rad"] for muscle in every) < _SMALLEST_PENNATION_DEG:
        notes.append("CEINMS-RT gives pennation in degrees, and was read so; but these angles look like radians")

    channels = _sequences(root, "Channels/Channel", name, names)
    for muscle in muscles:
        listed = np.array([muscle["name"] in members for members in channels.values()])
        muscle["weights"] = (listed / max(listed.sum(), 1)).tolist()
        muscle["pennation_rad"] = radians(muscle["pennation_rad"])
    curves = {_text(curve, "name", name): curve for curve in defaults.iter("Curve")}
    model = {
        "muscles": muscles,
        "inputs": list(channels),
        "curves": dict(STANDARD) | _curves(curves, name),
        "optimal_shift": _number(defaults, "percentageChange", name),
        "damping": _number(defaults, "damping", name),
    }
    cure = "Lengths are in metres, and pennation in degrees."
    return validated(Model, model, f"{name} has a value out of range", cure), notes


def read_mapping(root: Element, name: str, model: Model) -> Model:
    """`model`, excited as this excitation generator says. A muscle that it does not list gets no excitation."""
    inputs = _text(root, "inputSignals", name).split()
    if len(set(inputs)) != len(inputs):
        raise InputError(f"{name} lists an input signal twice. Give each its own name.")
    weights = np.zeros((len(model.muscles), len(inputs)))
    rows, columns = ({item: place for place, item in enumerate(items)} for items in (model.names, inputs))
    for excitation in root.iter("excitation"):
        if (muscle := tidy(excitation.get("id", ""))) not in rows:
            raise unknown(f"muscle in {name}:", muscle, model.names)
        for term in excitation.iter("input"):
            if (signal := tidy(term.text or "")) not in columns:
                raise unknown(f"input signal in {name}:", signal, inputs)
            weights[rows[muscle], columns[signal]] += _finite(term.get("weight", "1"), "weight", name)
    constant = np.array([signal == CONSTANT_INPUT for signal in inputs])
    channels = [signal for signal in inputs if signal != CONSTANT_INPUT]
    return model.wired(channels, weights[:, ~constant], weights[:, constant].sum(axis=1))


def subject_xml(limb: Limb, rate_hz: float = FRAME_HZ) -> bytes:
    root, model = Element("subject"), limb.model
    defaults = _add(root, "mtuDefault", **{tag: getattr(model, field) for field, tag in _DEFAULTS.items()})
    for field, tag in _CURVES.items():
        x, y = _padded(getattr(model.curves, field), straight_on=field == "tendon")
        _add(defaults, "curve", name=tag, xPoints=" ".join(map(repr, x)), yPoints=" ".join(map(repr, y)))
    units = SubElement(root, "mtuSet")
    for muscle in model.muscles:
        c1, c2 = (-exp(-1 / (rate_hz * seconds)) if seconds else 0.0 for seconds in muscle.twitch_s)
        # Scaling a path is the same as scaling its fibre and tendon the other way.
        lengths = {
            field: getattr(muscle, field) / muscle.path_scale for field in ("optimal_length_m", "slack_length_m")
        }
        values = dict(muscle) | lengths | {"shape": muscle.shape or _LINEAR}
        _add(units, "mtu", name=_token(muscle.name), c1=c1, c2=c2, **{tag: values[f] for f, tag in _MUSCLE.items()})
    dofs = SubElement(root, "dofSet")
    for dof in DOFS:
        if crossing := [name for name in model.names if any(axis.dof == dof for axis in limb.paths[name].axes)]:
            _add(dofs, "dof", name=_COORDINATES.get(dof, dof), mtuNameSet=" ".join(map(_token, crossing)))
    _add(SubElement(root, "calibrationInfo"), "uncalibrated", subjectID="subject", additionalInfo="from myotwin")
    return _document(root)


def mapping_xml(model: Model) -> bytes:
    """CEINMS has no offsets, so they become the weights of an input signal that is always 1."""
    inputs = [*map(_token, model.inputs), *([CONSTANT_INPUT] if any(m.offset for m in model.muscles) else [])]
    if len(set(inputs)) != len(inputs) or CONSTANT_INPUT in model.inputs:
        raise InputError(f"In CEINMS the channels would be named {' '.join(inputs)}, which clash. Rename one.")
    root = Element("excitationGenerator")
    SubElement(root, "inputSignals", type="EMG").text = " ".join(inputs)
    mapping = SubElement(root, "mapping")
    for muscle in model.muscles:
        excitation = SubElement(mapping, "excitation", id=_token(muscle.name))
        for signal, weight in zip(inputs, (*muscle.weights, muscle.offset), strict=False):
            if weight:
                SubElement(excitation, "input", weight=repr(weight)).text = signal
    return _document(root)


def export_notes(model: Model) -> Iterator[str]:
    """What CEINMS has to be told apart from the two files, or cannot do."""
    yield f"run CEINMS with its {'stiff' if model.tendon == 'rigid' else 'equilibriumElastic'} tendon"
    if any(muscle.offset for muscle in model.muscles):
        yield f"the mapping has offsets: add a column named {CONSTANT_INPUT!r}, all ones, to the excitations"
    if model.max_velocity != 10:
        yield f"fibres shorten at up to {model.max_velocity:g} lengths a second here, but always at 10 in CEINMS 0.9"


def _muscle(
    unit: Element, file: str, poles: tuple[str, str], tags: Mapping[str, str], rate_hz: float
) -> dict[str, Any]:
    """The fields of a `Muscle`, in the file's own units."""
    name = _text(unit, "name", file)
    where = f"{file}, muscle {name[:40]!r}"
    twitch = [_time_constant(_number(unit, pole, where), rate_hz, where) for pole in poles]
    return {"name": name, "twitch_s": twitch} | {field: _number(unit, tag, where) for field, tag in tags.items()}


def _curves(elements: Mapping[str, Element], file: str) -> dict[str, Any]:
    """The fields of `Curves`, for those that are among the elements."""
    return {
        field: {axis: _numbers(elements[tag], f"{axis}Points", f"{file}, {tag}") for axis in "xy"}
        for field, tag in _CURVES.items()
        if tag in elements
    }


def _sequences(root: Element, place: str, file: str, muscles: list[str]) -> dict[str, list[str]]:
    """By the name of each DOF or channel of CEINMS-RT, the muscles that it lists."""
    found: dict[str, list[str]] = {}
    for element in root.findall(place):
        members = tidy(element.findtext("muscleSequence", "")).split()
        if strangers := [muscle for muscle in members if muscle not in muscles]:
            raise unknown(f"muscle in a {element.tag} of {file}:", strangers[0], muscles)
        found.setdefault(_text(element, "name", file), []).extend(members)
    return found


def _time_constant(pole: float, rate_hz: float, where: str) -> float:
    if not -1 < pole <= 0:
        raise InputError(f"{where}: c1 and c2 must be above -1 and at most 0, or the twitch rings; one is {pole:g}.")
    return -1 / (rate_hz * log(-pole)) if pole else 0.0


def _padded(curve: Curve, straight_on: bool) -> tuple[list[float], list[float]]:
    """CEINMS draws a cubic spline through the points. More of them, and close ones at the ends, make it ours."""
    x, y = list(curve.x), list(curve.y)
    if x[0] > -5 or x[-1] < 5:
        quarters = np.arange(4 * len(x) - 3) / 4
        x = np.interp(quarters, range(len(x)), x).round(9).tolist()
        y = curve(x).round(9).tolist()
    if x[0] > -5:
        x = [x[0] - step for step in reversed(_PADDING)] + x
        y = [y[0]] * len(_PADDING) + y
    if x[-1] < 5:
        slope = (y[-1] - y[-2]) / (x[-1] - x[-2]) if straight_on else 0.0
        x += [x[-1] + step for step in _PADDING]
        y += [y[-1] + slope * step for step in _PADDING]
    return x, y


def _token(name: str) -> str:
    """CEINMS separates names by spaces."""
    return re.sub(r"\s", "_", name)


def _add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    for child, value in children.items():
        SubElement(element, child).text = str(value)
    return element


def _document(root: Element) -> bytes:
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _text(element: Element, tag: str, where: str) -> str:
    if not (text := tidy(element.findtext(tag, ""))):
        raise InputError(f"{where} has no {tag}. Add it.")
    return text


def _finite(text: str, tag: str, where: str) -> float:
    try:
        if isfinite(number := float(text)) and abs(number) <= 1e6:
            return number
    except ValueError:
        pass
    raise InputError(f"{where}: {tag} is {text[:40]!r}. Give a number below a million, with a decimal point.")


def _number(element: Element, tag: str, where: str) -> float:
    return _finite(_text(element, tag, where), tag, where)


def _numbers(element: Element, tag: str, where: str) -> list[float]:
    return [_finite(text, tag, where) for text in _text(element, tag, where).split()]
