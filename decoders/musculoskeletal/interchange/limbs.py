"""A limb put together from a lab's files, each recognised by its content."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import hypot, isfinite, sin
from pathlib import Path

from decoders.catalogue.registry import load
from decoders.musculoskeletal import Limb, Model, Muscle, Segments, Spline, myoarm
from decoders.musculoskeletal.anatomy import ARCHITECTURE, load_limb, save_limb
from decoders.musculoskeletal.interchange import ceinms
from decoders.musculoskeletal.interchange.osim import OpenSimArm
from decoders.musculoskeletal.interchange.paths import fit_paths
from decoders.musculoskeletal.names import myoarm_name
from decoders.musculoskeletal.wiring import choose_muscles, unmapped_muscles
from decoders.protocol import Progress
from decoders.saved import validated
from hal import DOFS, InputError
from hal.errors import unknown
from hal.files import check_free, replacing
from hal.files.untrusted.markup import read_xml
from hal.motion import FRAME_HZ

WORKING_LENGTHS = (0.5, 1.5)  # of optimal: outside them a fibre gives next to no active force
FIBRE_M = (0.003, 0.7)  # from the shortest fibres of a hand to beyond the sartorius's
LONGEST_TENDON_M = 0.8
_KINDS = {"OpenSimDocument": "paths", "subject": "subject", "excitationGenerator": "mapping"}


@dataclass(frozen=True)
class Choices:
    """What the files leave open.

    Attributes:
        segments: The subject's lengths, to which the built-in anatomy is scaled.
        muscles: Those to keep. By default: a CEINMS subject's, an .osim's that cross a DOF, or the usual twelve.
        coordinates: By DOF, an .osim's coordinates, where they have unusual names or signs.
        ceinms_rate_hz: The frame rate that CEINMS's c1 and c2 hold for.
    """

    segments: Segments | None = None
    muscles: Sequence[str] = ()
    coordinates: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ceinms_rate_hz: float = FRAME_HZ

    def __post_init__(self) -> None:
        if not (isfinite(self.ceinms_rate_hz) and 1 <= self.ceinms_rate_hz <= 1e5):
            raise InputError(f"CEINMS's frame rate is {self.ceinms_rate_hz:g} Hz; give one from 1 to 100000.")


def import_limb(
    files: Sequence[Path], choices: Choices | None = None, progress: Progress = lambda share: None
) -> tuple[Limb, list[str]]:
    """The limb, and warnings about it.

    Paths come from an .osim, a limb file or a decoder, or else from MyoArm. A CEINMS subject replaces the muscles'
    parameters, and an excitation generator their inputs.
    """
    choices, found = choices or Choices(), _recognise(files)
    subject = None
    notes: list[str] = []
    if path := found.get("subject"):
        root = read_xml(path)
        if ceinms.is_real_time(root):
            subject, notes = ceinms.read_real_time_subject(root, str(path), choices.ceinms_rate_hz)
        else:
            subject = ceinms.read_subject(root, str(path), choices.ceinms_rate_hz)
        _check_lengths(subject.muscles, path)
    wanted = list(dict.fromkeys(choices.muscles or (subject.names if subject else ())))
    limb, warnings = _anatomy(found.get("paths"), wanted, choices, progress)
    model = subject or limb.model
    if "mapping" in found:
        model = ceinms.read_mapping(read_xml(found["mapping"]), str(found["mapping"]), model)
    by_name = {muscle.name: muscle for muscle in model.muscles}
    kept = [by_name[_match(name, model.names, "the model")] for name in wanted] or list(model.muscles)
    paths = {}
    for muscle in kept:
        paths[muscle.name] = limb.paths[_match(muscle.name, limb.model.names, "the anatomy")]
        stretch = _stretch(paths[muscle.name], muscle)
        if not WORKING_LENGTHS[0] <= stretch <= WORKING_LENGTHS[1]:
            warnings.append(
                f"at the neutral pose the fibre of {muscle.name} is at {stretch:.2f} of its optimal length, where it "
                + ("is weak" if stretch < 1 else "pulls hard even when relaxed")
                + ("; give the .osim that the subject was calibrated with" if subject else "")
            )
    model = model.but(muscles=kept)
    if unmapped := unmapped_muscles(model):
        notes.append(f"the mapping gives no channel to {', '.join(unmapped)}")
    return Limb(model=model, paths=paths), warnings + notes


def export_limb(limb: Limb, path: Path, ceinms_rate_hz: float = FRAME_HZ, overwrite: bool = False) -> list[Path]:
    """Write a limb file (.json), or a CEINMS subject (.xml) with its mapping beside it. Returns the files."""
    if path.suffix.lower() not in (".json", ".xml"):
        raise unknown("model format", path.suffix, (".json", ".xml"))
    if path.suffix.lower() == ".json":
        with replacing(path, overwrite) as partial:
            save_limb(limb, partial)
        return [path]
    contents = {path: ceinms.subject_xml(limb, ceinms_rate_hz)}
    if limb.model.inputs:
        contents[path.with_stem(f"{path.stem}-mapping")] = ceinms.mapping_xml(limb.model)
    for target in contents:
        check_free(target, overwrite)
    for target, content in contents.items():
        with replacing(target, overwrite) as partial:
            partial.write_bytes(content)
    return list(contents)


def _recognise(files: Sequence[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in files:
        kind = "paths" if _is_json(path) else _KINDS.get(read_xml(path).tag)
        if kind is None:
            raise InputError(f"{path} is not an OpenSim model, a CEINMS subject or a CEINMS excitation generator.")
        if kind in found:
            raise InputError(f"Both {found[kind]} and {path} give the model's {kind}. Leave one out.")
        found[kind] = path
    return found


def _is_json(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def _anatomy(path: Path | None, wanted: list[str], choices: Choices, progress: Progress) -> tuple[Limb, list[str]]:
    if choices.coordinates and (path is None or _is_json(path)):
        raise InputError("--coordinate names the coordinates of an .osim, and none is given.")
    if path is None:
        names = [_match(name, list(ARCHITECTURE), "the built-in anatomy") for name in wanted]
        return myoarm(list(dict.fromkeys(names)) or choose_muscles((), DOFS), DOFS, choices.segments), []
    if choices.segments and any(dict(choices.segments).values()):
        raise InputError(f"Lengths scale the built-in anatomy only. Scale {path} in the tool that made it.")
    if _is_json(path):
        return _saved_limb(path)
    arm = OpenSimArm(path, read_xml(path), choices.coordinates)
    names = [_match(name, arm.muscles, str(path)) for name in wanted] or arm.muscles
    paths, warnings = fit_paths(arm.lengths, list(dict.fromkeys(names)), arm.ranges, progress)
    if arm.failure:
        warnings.append(f"OpenSim could not take some poses: {arm.failure}")
    if idle := [name for name in names if name not in paths and (wanted or not paths)]:
        if broken := [warning for warning in warnings if warning.startswith((f"{idle[0]} is left out", "OpenSim"))]:
            raise InputError(f"In {path}, {'; '.join(broken)}. Check its path, and that the model is in metres.")
        raise InputError(f"In {path}, {idle[0]} crosses none of {', '.join(arm.ranges)}. Choose with --muscles.")
    if not paths:
        raise InputError(f"{path} has no muscles.")
    used = "; ".join(f"{dof} is {' + '.join(names)}" for dof, names in arm.coordinates.items())
    model = validated(Model, {"muscles": list(map(arm.muscle, paths))}, str(path), "Choose with --muscles.")
    _check_lengths(model.muscles, path)
    return Limb(model=model, paths=paths), [used, *warnings]


def _check_lengths(muscles: Sequence[Muscle], path: Path) -> None:
    for muscle in muscles:
        if not FIBRE_M[0] <= muscle.optimal_length_m <= FIBRE_M[1] or muscle.slack_length_m > LONGEST_TENDON_M:
            raise InputError(
                f"In {path}, {muscle.name} has a fibre of {muscle.optimal_length_m:g} m and a tendon of "
                f"{muscle.slack_length_m:g} m, which no muscle has. Give its lengths in metres."
            )


def _saved_limb(path: Path) -> tuple[Limb, list[str]]:
    with path.open("rb") as file:
        if b"myotwin-decoder" not in file.read(256):
            return load_limb(path), []
    decoder = load(path)
    if not isinstance(limb := getattr(decoder.parameters, "limb", None), Limb):
        raise InputError(f"{path} is a {decoder.name} decoder, which has no muscle model. Calibrate nms.")
    if limb.model.inputs == decoder.emg.names:
        return limb, []
    unwired = Limb(model=limb.model.wired((), [()] * len(limb.model.muscles)), paths=limb.paths)
    return unwired, [f"{decoder.name} excites its muscles by more than a sum of channels, so its mapping is left out"]


def _match(name: str, known: Sequence[str], where: str) -> str:
    """The same muscle among `known`, under its own name or another model's."""
    same = [other for other in known if myoarm_name(name) and myoarm_name(other) == myoarm_name(name)]
    if name not in known and len(same) != 1:
        raise unknown(f"muscle for {where}:", name, known)
    return name if name in known else same[0]


def _stretch(path: Spline, muscle: Muscle) -> float:
    """The fibre's length over optimal at the neutral pose, with a rigid tendon."""
    along = max(0.0, muscle.path_scale * path.over(()).coefficients[0] - muscle.slack_length_m)
    return hypot(along / muscle.optimal_length_m, sin(muscle.pennation_rad))
