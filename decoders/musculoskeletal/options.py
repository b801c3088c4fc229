"""The options that muscle-model decoders share, and the limb that they describe."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.anatomy import Limb, Segments, load_limb, myoarm
from decoders.musculoskeletal.wiring import choose_muscles, named_map, unmapped_muscles
from decoders.signal.channels import match_channels
from hal import EmgInfo, InputError

Tendon = Literal["elastic", "rigid"]


class LimbOptions(Segments):
    """Beside the subject's segment lengths:

    Attributes:
        muscles: MyoArm's names, joined by commas. By default the decoder chooses.
        limb: A file written by `myotwin model`, in place of MyoArm.
        tendon: By default the limb file's, or else the decoder's.
    """

    muscles: str = ""
    limb: Path | None = None
    tendon: Tendon | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.limb and (self.muscles or any(getattr(self, name) for name in Segments.model_fields)):
            raise ValueError("a limb file has its own muscles and lengths; choose them with `myotwin model`")
        if self.limb:
            load_limb(self.limb)
        else:
            myoarm(self.muscle_names or ["FCR"], ())
        return self

    @property
    def has_mapping(self) -> bool:
        """Whether a limb file says which channels excite each muscle."""
        return bool(self.limb and load_limb(self.limb).model.inputs)

    @property
    def muscle_names(self) -> list[str]:
        return list(dict.fromkeys(name.strip() for name in self.muscles.split(",") if name.strip()))


def starting_limb(
    training: TrainingSet,
    options: LimbOptions,
    muscles: Sequence[str] = (),
    tendon: Tendon = "elastic",
    keeps_mapping: bool = False,
) -> Limb:
    """The limb before calibration, over the training set's DOFs, with its channels as inputs.

    They are wired as the limb file says, or else by name; a muscle with no channel has weights of zero.
    `muscles` and `tendon` are the decoder's own choices, which the options override.
    Unless the decoder `keeps_mapping`, the training set gets a note that a limb file's mapping will not hold.
    """
    names = training.info.names
    if options.limb:
        limb = load_limb(options.limb)
        model = limb.model.but(tendon=options.tendon or limb.model.tendon)
    else:
        limb = myoarm(options.muscle_names or muscles or choose_muscles(names, training.dofs), training.dofs, options)
        model = limb.model.but(tendon=options.tendon or tendon)
    paths = {name: limb.paths[name].over(training.dofs) for name in model.names}
    if idle := set(training.dofs) - {axis.dof for path in paths.values() for axis in path.axes}:
        raise InputError(
            f"No muscle of the model moves {' or '.join(sorted(idle))}. Add one, or leave out that target."
        )
    weights = np.zeros((len(model.muscles), len(names))) if model.inputs else named_map(model.names, names)
    if model.inputs:
        columns = match_channels(EmgInfo(training.info.rate_hz, model.inputs), training.info, "The recording")
        weights[:, columns] = [muscle.weights for muscle in model.muscles]
        training.notes.extend(_mapping_notes(", ".join(unmapped_muscles(model)), keeps_mapping))
    return Limb(model=model.wired(names, weights, [muscle.offset for muscle in model.muscles]), paths=paths)


def _mapping_notes(unmapped: str, kept: bool) -> list[str]:
    if kept:
        return (
            [f"These muscles have no channel in the limb's mapping, and stay unexcited: {unmapped}."]
            if unmapped
            else []
        )
    also = f", and may excite muscles that the mapping gives no channel: {unmapped}" if unmapped else ""
    return [f"This decoder fits its own mix in place of the limb's mapping{also}. nms-2018 keeps a mapping."]
