"""The standard battery. Any change to its tests, limits, subjects or rivals takes a new version."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hal import InputError
from myotwin.sweep.design import Subjects, subject_list
from myotwin.sweep.row import Value

FIRST_SUBJECT = 500  # no decoder of ours is tuned on these


class Disturbance(NamedTuple):
    """`label` completes "reaching ..." and "resting ...". With `at_rest`, the rest test is run under it too."""

    key: str
    level: Value
    label: str
    at_rest: bool = False


STRETCH = Disturbance("stretch", 1.0, "with skin stretch")
DISTURBANCES = (
    Disturbance("posture", "e0f90", "with the arm held straight ahead", at_rest=True),
    Disturbance("load_kg", 1.0, "with a load of 1 kg", at_rest=True),
    Disturbance("cable", 1.0, "with swinging cables", at_rest=True),
    STRETCH,
    Disturbance("taps", 1.0, "with knocks on the socket", at_rest=True),
    Disturbance("mains", 1.0, "with mains hum", at_rest=True),
    Disturbance("shift_mm", 10.0, "with the electrodes turned by 10 mm"),
    Disturbance("fatigue", 0.7, "with tired muscles"),
    Disturbance("lift_off", "2", "with an electrode off the skin"),
    Disturbance("dead", "2", "with a dead channel"),
    Disturbance("day", 1, "on the next day"),
    Disturbance("delay_ms", 200.0, "with 200 ms of added delay"),
)
AT_REST = [each for each in DISTURBANCES if each.at_rest]
DAILY_LIFE = ("posture", "load_kg", "cable", "shift_mm", "day")


class Test(NamedTuple):
    """One task under one set of conditions.

    Attributes:
        label: In plain words; None if it is only the baseline of other tests.
        scenario: The task.
        conditions: Its `--set` values.
        trials: In each run.
        duration_s: Of each run, in version 1.
    """

    label: str | None
    scenario: str
    conditions: Mapping[str, Value] = {}
    trials: int | None = None
    duration_s: float | None = None

    @property
    def name(self) -> str:
        """Its folder's."""
        disturbed = ["daily-life"] if len(self.conditions) > 1 else list(self.conditions)
        return "-".join([self.scenario, *disturbed]) if self.label else "baseline"

    def under(self, disturbances: Sequence[Disturbance], doing: str) -> list["Test"]:
        """A copy for each."""
        return [
            self._replace(label=f"{doing} {each.label}", conditions={each.key: each.level}) for each in disturbances
        ]


class Battery(NamedTuple):
    """`rivals` has the options of each. `looks` are the numbers of subjects after which the tests are judged."""

    version: int
    tests: Sequence[Test]
    rivals: Mapping[str, Mapping[str, object]]
    looks: Sequence[int]


def _version_1() -> Battery:
    rest = Test("resting", "rest", duration_s=10.0)
    baseline = Test(None, "reach", duration_s=18.0)
    tests = [
        Test("reaching targets", "reach"),
        Test("holding a target (the TAC test)", "tac"),
        rest,
        *rest.under(AT_REST, "resting"),
        Test("moving clothespins", "clothespin", duration_s=30.0),
        baseline,
        *baseline.under(DISTURBANCES, "reaching"),
    ]
    aids = {"augment": True, "grasp_lock": True}
    return Battery(1, tests, {"nms": {}, "lda+clean": aids, "ann+clean": aids}, looks=[3])


def _version_2() -> Battery:
    reach = Test("reaching targets", "reach", trials=3)
    rest = Test("resting", "rest", trials=4)
    pins = Test("moving clothespins", "clothespin", trials=1)
    together = {each.key: each.level for each in DISTURBANCES if each.key in DAILY_LIFE}
    tests = [
        reach,
        Test("holding a target (the TAC test)", "tac", trials=3),
        rest,
        *rest.under(AT_REST, "resting"),
        pins,
        *pins.under([STRETCH], "moving clothespins"),  # the skin is stretched only while the arm moves
        *reach.under([each for each in DISTURBANCES if each != STRETCH], "reaching"),
        reach._replace(label="reaching with several disturbances at once", conditions=together),
    ]
    return Battery(2, tests, RIVALS, looks=[4, 8, 12, 16, 21, 27, 34, 48, 80, 160])


GRASP_TESTS = (
    Test("making prompted motions and grasps", "motion-test", trials=10),
    Test("handling objects that need their grasps", "grasps", trials=3),
)
"""Version 2 adds these for a decoder that has grasps."""
RIVALS: Mapping[str, Mapping[str, object]] = {
    "nms": {},
    "ridge+band+load+zone+lock": {"augment": True},
    "ann+band+load+spares+zone+lock": {"augment": True},
    "lda+band+load+zone+lock": {"augment": True},
}
"""Each has the aids that served it best on tuning subjects, as `python -m tools.choose_aids` finds them."""
BATTERIES = {battery.version: battery for battery in (_version_1(), _version_2())}
LATEST = 2


def is_counted(subjects: Subjects) -> bool:
    """Whether simulated subjects are asked for by their number."""
    return isinstance(subjects, int | str) and any(item.strip().isdecimal() for item in str(subjects).split(","))


def held_out(subjects: Subjects, first: int | None) -> list[str]:
    """The subjects' names. A number of them is counted from `first`, or else from `FIRST_SUBJECT`."""
    if first is None:
        first = FIRST_SUBJECT if is_counted(subjects) else 0
    names = list(dict.fromkeys(subject_list(subjects, first)))
    if not names:
        raise InputError("There are no subjects. Give a number, such as 4, or names and files.")
    return names
