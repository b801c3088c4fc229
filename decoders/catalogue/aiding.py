"""Calibrating a decoder along with its aids, as in `ridge+band+load`."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from decoders.aids import Aids
from decoders.base import Calibrated
from decoders.catalogue.cleaned import Cleaned, clean
from decoders.catalogue.registry import is_built_in
from decoders.control.dead_zone import USUAL_ZONE
from decoders.control.grasp_lock import LockSettings
from decoders.learning.preprocessing import SPARES_FOR, cleaned, fit_cleaning, fit_load_compensation
from decoders.learning.training import TrainingSet
from decoders.protocol import Decoder, Progress, name_of
from decoders.signal.channels import match_channels
from hal import EmgInfo, InputError, Recording

Maker = Callable[[list[Recording], Progress], Decoder]
CALIBRATED_WITH = ("band", "load", "spares")
"""These cannot be added to a decoder that is already fitted."""


def make_aided(make: Maker, wanted: Collection[str], recordings: list[Recording], progress: Progress) -> Decoder:
    """The decoder of `make`, fitted to cleaned recordings, with those of the `wanted` aids that suit them."""
    aids = Aids(
        dead_zone=USUAL_ZONE if "zone" in wanted else 0.0,
        lock=LockSettings() if "lock" in wanted else None,
    )
    training = TrainingSet.as_far_as_possible(recordings, ("cue", "moment", "angle"))
    if training is None:
        return clean(_unaided(make(recordings, progress), wanted), aids)

    info = training.info
    cleaning = fit_cleaning(training).model_copy(update={"narrow": "band" in wanted})
    aids = aids.model_copy(update=dict(cleaning))

    def fitted(recordings: Sequence[Recording], progress: Progress = lambda share: None) -> Decoder:
        return make([cleaned(recording, info, cleaning) for recording in recordings], progress)

    decoder = _unaided(fitted(recordings, progress), wanted)
    if isinstance(decoder, Calibrated):  # clipping no longer shows after filtering
        suspects = training.suspects() | decoder.fit.suspect_channels
        decoder.fit = decoder.fit.model_copy(update={"suspect_channels": suspects})
    if "load" in wanted:
        aids = aids.model_copy(update={"load_compensation": fit_load_compensation(training, cleaning.channels)})

    spares = []
    if "spares" in wanted and _can_have_spares(decoder, info):
        for channel in range(len(info.names)):
            spares.append(fitted([_with_dead(recording, info, channel) for recording in recordings]))
    if not is_built_in(decoder):
        return Cleaned(decoder, aids, info, spares) if spares else clean(decoder, aids, info)
    stored = tuple(spare.parameters.model_dump(mode="json") for spare in spares)  # type: ignore[attr-defined]
    return clean(decoder, aids.model_copy(update={"spares": stored}), info)


def _unaided(decoder: Decoder, wanted: Collection[str]) -> Decoder:
    """A decoder has one set of aids. Asking for `+clean` again changes nothing, and so is allowed."""
    has_some = isinstance(decoder, Cleaned) or (isinstance(decoder, Calibrated) and decoder.cleaning)
    if has_some and set(wanted) != {"clean"}:
        raise InputError(f"{name_of(decoder)} has aids already. Calibrate it again, with all of them after its name.")
    return decoder


def _can_have_spares(decoder: Decoder, info: EmgInfo) -> bool:
    """Envelopes show no failure, and a spare would not know which DOF a switching decoder has selected."""
    switches = getattr(getattr(decoder, "scheme", None), "kind", None) == "switched"
    uses_all = not is_built_in(decoder) or decoder.emg.names == info.names  # type: ignore[attr-defined]
    return len(info.names) in SPARES_FOR and uses_all and not (info.envelopes or switches)


def _with_dead(recording: Recording, info: EmgInfo, channel: int) -> Recording:
    column = match_channels(info, recording.info, recording.name)[channel]
    emg = recording.emg.copy()
    emg[:, column] = 0
    return replace(recording, emg=emg)
