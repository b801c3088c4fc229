"""Reading several EMG sources at once."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from threading import Condition, Event, Thread
from time import perf_counter

from hal.devices.joined.alignment import Alignment, Track
from hal.devices.links import not_connected
from hal.emg import EmgBlock, EmgInfo, joined_names
from hal.errors import DeviceFault, InputError
from hal.rig import EmgSource
from hal.safety.signs import StreamFaults


class JoinedSource:
    """The channels of several sources, side by side. A thread reads each, to see when its samples arrive.

    If any source fails, so does the whole, for a decoder needs all its channels.

    Args:
        sources: The sources, not connected.
        devices: Their devices' names, for messages.

    Attributes:
        trouble: What is wrong with one source in the latest block, or None. Among the channels of the others, the
            guard could not see it.
    """

    def __init__(self, sources: Sequence[EmgSource], devices: Sequence[str]) -> None:
        self.trouble: str | None = None
        self._sources = sources
        self._labels = [f"EMG source {number} ({device})" for number, device in enumerate(devices, 1)]
        self._arrived = Condition()
        self._alignment: Alignment | None = None
        self._cleanup = ExitStack()

    @cached_property
    def info(self) -> EmgInfo:
        infos = [self._described(number) for number in range(len(self._sources))]
        if len({info.envelopes for info in infos}) > 1:
            raise InputError("Some EMG sources give envelopes, and others raw EMG. A rig takes one kind.")
        names = joined_names([info.names for info in infos])
        units = tuple(unit for info in infos for unit in info.units)
        return EmgInfo(max(info.rate_hz for info in infos), names, units, infos[0].envelopes)

    def connect(self) -> None:
        from hal.safety.scans import compile_scans

        compile_scans()  # or the readers would, while their sources run
        if self._alignment is not None:
            return
        self._failure: BaseException | None = None
        self._new_trouble: str | None = None
        closing = Event()
        with ExitStack() as cleanup:
            tracks = [self._start(number, closing, cleanup) for number in range(len(self._sources))]
            self._cleanup = cleanup.pop_all()
        self._alignment = Alignment(tracks)

    def close(self) -> None:
        self._alignment = None
        self._cleanup.close()

    def read(self) -> EmgBlock:
        alignment = self._alignment
        if alignment is None:
            raise not_connected("group of EMG sources")
        with self._arrived:
            while self._failure is None and (block := alignment.take()) is None:
                self._arrived.wait(0.05)
            if self._failure is not None:
                raise self._failure
            self.trouble, self._new_trouble = self._new_trouble, None
        if alignment.adrift is not None:
            drifting, leading = self._labels[alignment.adrift], self._labels[alignment.leader]
            self.trouble = f"{drifting} does not keep time with {leading}. Check the rate and the link of each."
        assert block is not None
        return block

    def _described(self, number: int) -> EmgInfo:
        try:
            return self._sources[number].info
        except DeviceFault as error:
            raise self._named(number, error) from error

    def _start(self, number: int, closing: Event, cleanup: ExitStack) -> Track:
        source = self._sources[number]
        cleanup.callback(source.close)
        try:
            source.connect()
        except DeviceFault as error:
            raise self._named(number, error) from error
        track = Track(source.info.rate_hz, len(source.info.names))
        reader = Thread(target=self._follow, args=(number, track, closing), name="myotwin source", daemon=True)
        reader.start()
        cleanup.callback(reader.join)
        cleanup.callback(closing.set)
        return track

    def _follow(self, number: int, track: Track, closing: Event) -> None:
        source = self._sources[number]
        faults = StreamFaults(source.info)
        try:
            while not closing.is_set():
                block = source.read()
                now = perf_counter()
                if not len(block.samples):
                    continue
                trouble = faults.find(block.samples)
                with self._arrived:
                    track.add(block, now)
                    if trouble:
                        self._new_trouble = f"{self._labels[number]}: {trouble}"
                    self._arrived.notify()
        except BaseException as error:  # whatever it is, the loop must hear of it, or would wait for ever
            with self._arrived:
                self._failure = self._failure or self._named(number, error)
                self._arrived.notify()

    def _named(self, number: int, error: BaseException) -> DeviceFault:
        return DeviceFault(f"{self._labels[number]}: {error}")
