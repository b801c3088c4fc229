"""From the name of a class to its cue: by the user's map, or by the field's usual names."""

import re
from collections.abc import Mapping

from hal.errors import InputError
from hal.files.naming.labels import words_of
from hal.grasps import GRASPS
from hal.motion import DOFS

Cue = dict[str, float]
"""Direction times effort, by DOF. Rest is empty. A grasp has its effort both under its name and under `grip`."""
ALL = "all"
"""As `--classes`, it lets every class stand for itself."""

_EXAMPLE = "Write it as in '0=rest,1=flexion,2=-flexion,3=0.5*grip,9=flexion+grip'."
_RESTS = {"rest", "resting", "relax", "relaxed", "relaxation", "neutral", "idle", "none", "nomotion", "nomovement"}
_DIRECTIONS = {
    **dict.fromkeys(("flexion", "flex", "flexing", "flx", "wavein"), ("flexion", 1.0)),
    **dict.fromkeys(("extension", "extend", "extending", "ext", "waveout"), ("flexion", -1.0)),
    **dict.fromkeys(("pronation", "pronate", "pro"), ("pronation", 1.0)),
    **dict.fromkeys(("supination", "supinate", "sup"), ("pronation", -1.0)),
    **dict.fromkeys(("grip", "close", "closed", "closing", "fist", "grasp", "clench"), ("grip", 1.0)),
    **dict.fromkeys(("closedfist", "clenchedfist", "makefist"), ("grip", 1.0)),
    **dict.fromkeys(("open", "opening", "openpalm", "fingersspread", "spreadfingers"), ("grip", -1.0)),
    **dict.fromkeys(("deviation", "ulnar", "ulnardeviation", "ulnarflexion"), ("deviation", 1.0)),
    **dict.fromkeys(("radial", "radialdeviation", "radialflexion"), ("deviation", -1.0)),
    **dict.fromkeys(("elbow", "elbowflexion", "flexelbow", "elbowflex"), ("elbow", 1.0)),
    **dict.fromkeys(("elbowextension", "extendelbow", "elbowextend"), ("elbow", -1.0)),
}
_GRASPS = {
    "power": "power",
    **dict.fromkeys(("lateral", "key", "side"), "lateral"),
    **dict.fromkeys(("tripod", "chuck", "palmar"), "tripod"),
    **dict.fromkeys(("pinch", "tip", "fine"), "pinch"),
    **dict.fromkeys(("point", "pointer", "pointing", "indexpoint", "pointindex"), "point"),
}
_GRASP_ENDING = re.compile("(?<=.)(pinch)?(grip|grasp|prehension)?$")
NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]*([eE][+-][0-9]{2})?)?")  # also as NumPy saves one
_BODY_PARTS = {"wrist", "hand", "forearm", "at"}
_TERM = re.compile(r"\s*([+-]?)\s*(?:([0-9]*\.?[0-9]+)\s*\*\s*)?([^\W\d][\w ]*)")


def class_key(name: str) -> str:
    """One spelling for each class: `01` and `1.0` are `1`, and `Open_Hand` is `open hand`."""
    if NUMBER.fullmatch(name.strip()):
        return f"{float(name) + 0.0:.15g}"
    return " ".join(name.casefold().replace("_", " ").split())


def usual_cue(name: str) -> Cue | None:
    """The cue of a name such as `Wrist_Flexion` or `Open Hand + Pronation`, at full effort; None for any other."""
    cue: Cue = {}
    for part in re.split(r"[+&]|[ _]and[ _]", name):
        key = "".join(word for word in words_of(part) if word not in _BODY_PARTS)
        if key in _RESTS:
            continue
        motion = _usual_motion(key)
        if motion is None or motion.keys() & cue.keys():
            return None
        cue |= motion
    return cue


def _usual_motion(key: str) -> Cue | None:
    if key in _DIRECTIONS:
        return dict([_DIRECTIONS[key]])
    grasp = _GRASPS.get(_GRASP_ENDING.sub("", key, count=1))
    return {"grip": 1.0, grasp: 1.0} if grasp else None


def cue_of(name: str, class_map: Mapping[str, Cue] | None) -> Cue | None:
    """A class's cue, or None if it is skipped. A map replaces the usual names, except those of rest."""
    usual = usual_cue(name)
    if class_map is None:
        return usual
    return class_map.get(class_key(name), None if usual else usual)


def parse_class_map(text: str) -> dict[str, Cue]:
    """The cues of `--classes`, by `class_key`. A usual name may stand alone."""
    class_map: dict[str, Cue] = {}
    for item in filter(str.strip, text.split(",")):
        name, equals, expression = item.rpartition("=")
        cue = _parse_cue(expression, item) if equals else usual_cue(item)
        key = class_key(name if equals else item)
        if cue is None or not key:
            raise InputError(f"Cannot read {item.strip()[:60]!r} in --classes. {_EXAMPLE}")
        if class_map.setdefault(key, cue) != cue:
            raise InputError(f"--classes gives class {key!r} two different cues. Give it one.")
    if not class_map:
        raise InputError(f"--classes is empty. {_EXAMPLE}")
    return class_map


def describe(cue: Cue | None) -> str:
    """A cue as `--classes` spells it."""
    if cue is None:
        return "skipped"
    terms = []
    for dof, value in cue.items():
        if dof == "grip" and cue.keys() & GRASPS:
            continue
        effort = "" if abs(value) == 1 else f"{abs(value):g}*"
        terms.append(f"{'-' if value < 0 else '+'}{effort}{dof}")
    return "".join(terms).removeprefix("+") or "rest"


def _parse_cue(expression: str, item: str) -> Cue:
    where = f"{item.strip()[:60]!r} in --classes"
    cue: Cue = {}
    position = 0
    while position == 0 or position < len(expression):
        term = _TERM.match(expression, position)
        if term is None or (position and not term[1]):
            raise InputError(f"Cannot read {where}. {_EXAMPLE}")
        position = term.end()
        sign, effort, motion = -1.0 if term[1] == "-" else 1.0, float(term[2] or 1), usual_cue(term[3])
        if motion is None:
            known = ", ".join(("rest", *DOFS, *GRASPS))
            raise InputError(f"Unknown motion {term[3].strip()[:40]!r} in {where}. Known: {known}.")
        if sign < 0 and motion.keys() & GRASPS:
            raise InputError(f"{where} has a minus before a grasp. Every grasp opens by -grip.")
        if not 0 < effort <= 1:
            raise InputError(f"The effort in {where} is {effort:g}. Give a share of the maximum, above 0 and up to 1.")
        if motion.keys() & cue.keys():
            raise InputError(f"{where} names a DOF twice. Name each once.")
        cue |= {dof: sign * effort * direction for dof, direction in motion.items()}
    return cue
