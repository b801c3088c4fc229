"""What an offline score found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from hal.files.naming.labels import listing
from myotwin.scoring.decoding import Decoding, Target
from myotwin.scoring.measures import Confusion

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Score:
    """A decoder's offline score. docs/scoring.md defines each figure.

    Attributes:
        decoder: Its name.
        files: The recordings that were scored.
        method: In words, what the decoder was fitted to.
        folds: How many the cross-validation had; 0 if there was none.
        target: What the outputs were compared with: "cue", "angle", "moment" or "class".
        r2: By DOF; None where the target never varied.
        metrics: `mean_r2`, and for cues the accuracy, the activity at rest and the delays. None where unmeasured.
        confusion: How long each cued motion was decoded as each other. None unless cues were held.
        ridge: The same metrics for the `ridge` decoder, fitted to the same EMG. Empty if there is no such comparison.
        notes: What the reader must know.
        decodings: The targets and outputs, sample by sample.
        left_out: The classes of the files that are not in the score.
    """

    decoder: str
    files: list[str]
    method: str
    folds: int
    target: Target | Literal["class"]
    r2: Mapping[str, float | None]
    metrics: Mapping[str, float | None]
    confusion: Confusion | None
    ridge: Mapping[str, float | None]
    notes: list[str]
    decodings: list[Decoding] = field(repr=False)
    left_out: list[str] = field(default_factory=list)

    @property
    def heading(self) -> str:
        """What was scored and how, and what was left out."""
        against = "classes" if self.target == "class" else f"{self.target}s"
        without = f" Left out: {listing(self.left_out, 20)}." if self.left_out else ""
        return f"{self.decoder} against the {against}. {self.method}{without}"

    def to_dict(self) -> dict[str, Any]:
        """The object that `myotwin score --json` prints."""
        return {
            "version": FORMAT_VERSION,
            **{key: getattr(self, key) for key in ("decoder", "files", "method", "folds", "target")},
            "left_out": self.left_out,
            "r2": dict(self.r2),
            **self.metrics,
            "confusion": self.confusion._asdict() if self.confusion else None,
            "ridge": dict(self.ridge) or None,
            "notes": self.notes,
        }

    def to_dataframe(self) -> Any:
        """A pandas DataFrame of one row, so that several scores can be concatenated."""
        from myotwin.output.tables import dataframe

        r2 = {f"r2_{dof}": value for dof, value in self.r2.items()}
        return dataframe([{"decoder": self.decoder, **r2, **self.metrics}])

    def report(self, path: str | PathLike[str], overwrite: bool = False) -> Path:
        """Write the one-file report, with the commands drawn over the cues.

        Args:
            path: An HTML file.
            overwrite: Whether to replace a file that is there.

        Returns:
            The path.

        Raises:
            InputError: The file exists, or cannot be written.
        """
        from hal.files import replacing
        from myotwin.report.score_page import score_page

        page = score_page(self.to_dict(), self.metrics, self.decodings)
        with replacing(Path(path), overwrite) as partial:
            partial.write_text(page, encoding="utf-8", errors="replace")
        return Path(path)

    def _repr_html_(self) -> str:
        from myotwin.pages.rendering import render

        return render("score_summary.html", heading=self.heading, score=self.to_dict(), metrics=self.metrics)
