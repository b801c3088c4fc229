"""Who and what a run is done with, and the electrodes that are worn for a decoder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from decoders.catalogue.recipe import Recipe, resolve
from hal import EmgInfo, Recording


@dataclass(frozen=True)
class Setup:
    """Who and what a run is done with. All but `rig` describe the twin, as far as the rig has one.

    Attributes:
        rig: "twin", or a rig file.
        subject: A name, `random-N`, a TOML file, or a recorded subject's file.
        seed: The same seed gives the same results.
        electrodes: A layout's name; by default the twin wears what the decoder needs.
        rate_hz: The EMG's sample rate.
        protocol: "static" calibrates in one position of the arm, and "dynamic" while it moves under a load.
        practice_s: How long the virtual user practises with the decoder before the task.
        hand: a name that `--hand` takes; by default the scenario's, or else the subject's own.
        dofs: A cursor's, beside those of the task and the decoder. With none of these, it has the subject's.
        trials: End the task after so many, if it has not ended by then.
        grasps: Those that a guided calibration cues, or "all" of the hand's. The decoder and the task set them.
    """

    rig: str = "twin"
    subject: str = "tr1"
    seed: int = 0
    electrodes: str | None = None
    rate_hz: float = 2048
    protocol: str = "static"
    practice_s: float = 0.0
    hand: str | None = None
    dofs: tuple[str, ...] = ()
    trials: int | None = None
    grasps: tuple[str, ...] = ()

    def suited_to(self, decoder: object) -> Self:
        """Choose the electrodes, unless some were chosen.

        Args:
            decoder: A decoder in any form, or the `EmgInfo` of its training files.

        Returns:
            This setup, with the layout that the decoder needs or was fitted to.
        """
        if self.electrodes:
            return self
        if isinstance(decoder, str):
            decoder = resolve(decoder)
        return replace(self, electrodes=layout_for(decoder))


DEFAULT_SETUP = Setup()


def worn_for(setup: Setup, recipe: Recipe | None, train: Sequence[Recording] | None) -> Setup:
    """The setup with the electrodes of the training files, or else those that the decoder needs."""
    if train:
        return setup.suited_to(train[0].info)
    return setup.suited_to(recipe)


def layout_for(decoder: object) -> str | None:
    """The twin's electrodes for a `Recipe`, a fitted decoder or an `EmgInfo`; None if any would do."""
    from twin.person.electrodes import layout_of

    if isinstance(decoder, Recipe):
        needed = decoder.needs.electrodes
        if needed or not decoder.fitted:
            return needed
        decoder = decoder.make()
    emg = getattr(decoder, "emg", decoder)
    if isinstance(emg, EmgInfo):
        return layout_of(emg)
    return None
