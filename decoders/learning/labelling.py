"""A decoder that moves nothing, and only names the class of its EMG. `score --classes all` fits one."""

from collections.abc import Sequence

from decoders.learning.classifier import Classes, Features, Learner, scores_of
from decoders.learning.training import TrainingSet
from decoders.signal.channels import match_channels
from decoders.signal.framer import Framer
from hal import Command, EmgInfo, ProsthesisState, Recording
from hal.emg import Array


class Labeller:
    """Fitted to the `labels` of recordings.

    Attributes:
        label: The class of the latest frame.
    """

    def __init__(self, recordings: Sequence[Recording], features: Features, learn: Learner) -> None:
        training = TrainingSet.of(recordings)
        self.emg = training.info
        self._classes = Classes.fit(training, training.dofs, features, learn, gains=[1.0])
        self._arrays = self._classes.arrays(len(self.emg.names))
        self.bind(self.emg)

    def bind(self, info: EmgInfo) -> None:
        self._stream = info
        self.reset()

    def reset(self) -> None:
        self._framer = Framer(self._stream, match_channels(self.emg, self._stream))
        self._window = self._classes.features.stage(self.emg, self._stream.rate_hz)
        self.label: str | None = None

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        for frames, ends, _ in self._framer.cut(samples):
            scores = scores_of(*self._arrays, self._window.advance(frames, ends))
            self.label = self._classes.names[scores[-1].argmax()]
        return Command()
