"""Whether a file's numbers can be what their units say."""

from collections.abc import Sequence

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels
from hal.files.naming.labels import Column

LARGEST = {"angle": np.radians(365), "moment": 500.0}
"""No joint of an arm turns by more than a full turn, or bears more Nm."""
GLITCH_SHARE = 0.01
"""Fewer impossible values than this are glitches; more mean a wrong unit."""
EMG_RANGE_MV = (5e-4, 20.0)
"""Of the standard deviation: from below any amplifier's noise to above any muscle's signal."""
_JUDGED_ROWS = 4096


class Plausibility:
    """Watches a stream of values in mV, radians and Nm.

    Args:
        file: Its name, for messages.
        columns: With the units that the values now have.
        stored: The same columns, with the file's units.
    """

    def __init__(self, file: str, columns: Sequence[Column], stored: Sequence[Column]) -> None:
        self._file = file
        self._columns = columns
        self._stored = stored
        self._peaks = {place: 0.0 for place, column in enumerate(columns) if column.kind in LARGEST}
        self._glitches = dict.fromkeys(self._peaks, 0)
        self._scale_notes: list[str] | None = None

    def check(self, values: Array) -> None:
        """Refuse targets in a wrong unit, and set their glitches to NaN."""
        if self._scale_notes is None:
            self._scale_notes = self._judge_emg(values[:: 1 + len(values) // _JUDGED_ROWS])
        for place in self._peaks:
            sizes = np.nan_to_num(np.abs(values[:, place]))
            impossible = sizes > LARGEST[self._columns[place].kind]
            if impossible.mean() > GLITCH_SHARE:
                raise InputError(self._wrong_unit(place, sizes.max()))
            values[impossible, place] = np.nan
            self._glitches[place] += int(impossible.sum())
            self._peaks[place] = max(self._peaks[place], sizes[~impossible].max())

    def notes(self) -> list[str]:
        """What was odd, in all the values so far."""
        notes = list(self._scale_notes or ())
        angles = [peak for place, peak in self._peaks.items() if self._columns[place].kind == "angle"]
        all_small = np.degrees(max(angles, default=0.0)) < 3.2
        for place, peak in self._peaks.items():
            name, unit, kind = self._stored[place][:3]
            if self._glitches[place]:
                notes.append(f"{name}: impossible values, {self._glitches[place]} in all, were taken for missing")
            if kind == "angle" and not unit and all_small and np.degrees(peak) > 0.1:
                notes.append(
                    f"{name} stays within {np.degrees(peak):.2g} degrees; "
                    f"if it is in radians, pass --channels '{name} (rad)={name}'"
                )
        return notes

    def _wrong_unit(self, place: int, peak: float) -> str:
        name, unit, kind = self._stored[place][:3]
        if kind == "moment":
            return (
                f"{self._file}: {name} reaches {peak:.6g} Nm, far more than an arm gives. "
                f"If it is in Nmm, pass --channels '{name} (Nmm)={name}'."
            )
        cause = f"{self._file}: {name} reaches {np.degrees(peak):.0f} degrees, more than a full turn"
        if labels.RADIANS.get(labels.unit_key(unit)) != 1.0:
            return f"{cause}. Convert it to degrees; if it is no angle, rename the column."
        return (
            f"{cause}, when read as radians. If it is in degrees, pass --channels '{name} (deg)={name}', "
            "or in an OpenSim file write inDegrees=yes above endheader."
        )

    def _judge_emg(self, values: Array) -> list[str]:
        scaled = [place for place, column in enumerate(self._columns) if column.kind == "emg" and column.unit]
        emg = values[:, scaled]
        emg = emg[~np.isnan(emg).any(axis=1)]
        spreads = emg.std(axis=0) if len(emg) >= 100 else np.zeros(0)
        spreads = spreads[spreads > 1e-12]
        if not len(spreads):
            return []
        lowest, highest = EMG_RANGE_MV
        unit = self._stored[scaled[0]].unit or "--unit"
        if np.median(spreads) > highest:
            return [
                f"its EMG swings by {np.median(spreads):.3g} mV, more than muscles give: "
                f"either it is amplified, or the unit ({unit}) is wrong"
            ]
        if spreads.max() < lowest:
            return [f"its EMG swings by only {spreads.max():.2g} mV, less than any noise: check the unit ({unit})"]
        return []
