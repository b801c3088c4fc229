"""Which columns are EMG and which is the clock, in tables laid out as loggers and public data sets do."""

import numpy as np
import pytest

from hal import InputError
from hal.files import ReadOptions, read

RNG = np.random.default_rng(0)
ROW = np.arange(2000)
TIME = ROW / 500
A, B, NOISE = RNG.normal(0, 30, (3, 2000)).round(2)
JITTER_S = RNG.uniform(0, 0.002, 500)
LABEL = ROW // 500 % 2 * 3
SLOW = 200 * np.sin(3 * TIME) + NOISE / 300
CLOCK = [f"2024-03-01 13:05:{seconds:06.3f}" for seconds in TIME]


@pytest.fixture
def table(tmp_path):
    def read_table(header, *columns, above="", **options):
        rows = (",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
        (tmp_path / "t.csv").write_text(above + (header and header + "\n") + "".join(rows))
        return read(tmp_path / "t.csv", ReadOptions(**options))

    return read_table


LAYOUTS = {
    "myo": ("timestamp,emg1,emg2", 1.7e15 + 2000 * ROW, A, B),
    "ros": ("%time,field.header.seq,field.header.stamp,field.data0,field.data1", 17 * 10**17 + 2 * 10**6 * ROW, ROW,
            17 * 10**17 + 2 * 10**6 * ROW, A, B),
    "unit in the name": ("elapsed_ms,a,b", 2 * ROW, A, B),
    "arduino": ("millis,a,b", 2 * ROW, A, B),
    "time of day": ("Time,a,b", CLOCK, A, B),
    "date and time": ("DateTime,a,b", CLOCK, A, B),
    "two clocks": ("timestamp,time,a,b", TIME + 5, TIME, A, B),
    "a clock for each": ("time,a,time,b", TIME, A, TIME, B),
    "imu": ("t,a,b,AccX,gyro_y,Quat W,roll", TIME, A, B, NOISE, NOISE, SLOW, SLOW),
    "study": ("subject,age,date,time,ch1,ch2,TRAJ_GT,rep", 0 * ROW + 7, 0 * ROW + 31, 0 * ROW + 20240301, TIME, A, B,
              LABEL - 1, ROW // 700),
    "words": ("time,a,b,who,arm,site,day", TIME, A, B, *(["x"] * 2000,) * 4),
    "wrapping counter": ("time,pkt,a,b", TIME, ROW % 256, A, B),
    "unnamed sensor": ("time,FCR,ECR,dyno", TIME, A, B, SLOW),
    "spare input": ("time,EMG 1,EMG 2,AI 3", TIME, A, B, NOISE),
    "other joints": ("time,a,b,angle_knee,moment_x", TIME, A, B, SLOW, SLOW),
    "same names": ("time,a,a,Not Used,Not Used", TIME, A, B, 0 * ROW, 0 * ROW),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_emg_is_taken_and_on_the_right_clock(table, layout):
    recording = table(*LAYOUTS[layout])
    assert recording.info.rate_hz == 500
    assert np.array_equal(recording.emg, np.column_stack([A, B]))


@pytest.mark.parametrize(
    ("header", "odd"),
    [
        ("ch1,ch2,ch3", 0 * ROW),
        ("ch1,ch2,ch3", np.where(LABEL, 1023, 0)),
        ("ch1,ch2,ch3", 100 * SLOW),
        ("FCR,ECR,ECU", 100 * SLOW),
        ("Soleus,Masseter,Frontalis", 0 * ROW),
        ("Soleus,Masseter,Frontalis", 10 * SLOW + NOISE),
        ("Masseter,Frontalis,Temp L", NOISE),
    ],
)
def test_a_bad_or_oddly_named_channel_stays(table, header, odd):
    assert table(header, A, B, odd, rate_hz=500).info.names == tuple(header.split(","))


def test_channels_overrules_the_choice(table):
    recording = table(*LAYOUTS["unnamed sensor"], channels="dyno,FCR")
    assert np.array_equal(recording.emg[:, 0], SLOW) and recording.notes == ()


def test_a_table_without_a_header(table):
    recording = table("", TIME, A, B, LABEL, rate_hz=500)
    assert recording.info.names == ("emg2", "emg3") and "emg1 (counts up" in recording.notes[0]
    assert np.array_equal(table("", TIME + 3, A, B, time_column=0).time, TIME + 3)
    assert table("", A, B, 0 * ROW, rate_hz=500, classes="0=rest").classes == ("0",)


def test_a_first_row_that_only_seems_to_be_a_header_or_a_sample(table):
    recording = table("0,1,2,3", A, B, A, B, rate_hz=500)
    assert len(recording.time) == 2000 and "numbers the columns" in recording.notes[0]
    with pytest.raises(InputError, match="line 1, column 1: '5x' is not a number"):
        table("5x,3,-2,3", A, B, A, B, rate_hz=500)


def test_the_time_column_can_be_named_or_ignored(table):
    with pytest.raises(InputError, match="--time-column"):
        table("x,a,b", TIME, A, B)
    assert table("x,a,b", 2 * ROW, A, B, time_column="x", time_unit="ms").info.rate_hz == 500
    assert table("time,device,a", 2 * TIME, TIME, A, time_column="device").info.rate_hz == 500
    assert table("time,a", TIME[::-1], A, time_column="none", rate_hz=200).time[-1] == 1999 / 200
    with pytest.raises(InputError, match=r"--time-column tiem is no column"):
        table("time,a", TIME, A, time_column="tiem")
    with pytest.raises(InputError, match="two time columns"):
        table("time,a,time,b", TIME, A, 2 * TIME, B)


def test_the_rate_option_wins_over_times(table):
    recording = table("time,a", TIME + 1, A, rate_hz=1000)
    np.testing.assert_allclose(recording.time, 1 + ROW / 1000)
    assert recording.notes == ("by the file its rate is 500 Hz, but --rate 1000 was used",)
    assert table("time,a", ROW // 500, A, rate_hz=500).time[1] == 0.002


@pytest.mark.parametrize("burst", [4, 15, 40, 400])
@pytest.mark.parametrize("within_s", [0, 1e-5])
def test_stamps_in_bursts_give_the_true_rate(table, burst, within_s):
    arrival = (ROW // burst * burst) / 500 + np.repeat(JITTER_S, burst)[:2000]
    assert table("time,a", (arrival + ROW % burst * within_s).round(6), A).info.rate_hz == 500


def test_pauses_between_trials_are_not_bursts(table):
    recording = table("time,a", TIME + 2 * (ROW // 250), A)
    assert recording.info.rate_hz == 500 and recording.notes[0].startswith("7 gaps")


@pytest.mark.parametrize(
    "above",
    [
        "# Sampling Rate (Hz):= 500.00\n# Units: uV\n",
        "Sample rate,500 Hz\nUnit,microvolts\n\n",
        "fs=0.5 kHz; units=µV\n",
        "Interval: 2 ms\nEMG unit: uV\n",
    ],
)
@pytest.mark.parametrize("header", ["a,b", ""])
def test_a_preamble_gives_the_rate_and_the_unit(table, above, header):
    recording = table(header, A, B, above=above)
    assert recording.info.rate_hz == 500
    np.testing.assert_allclose(recording.emg, np.column_stack([A, B]) / 1000)


def test_a_preamble_gives_names_and_yields_to_the_times(table):
    assert table("", A, B, above="% Rate: 500\n% Channels: FCR, ECR\n").info.names == ("FCR", "ECR")
    recording = table("time,a", TIME, A, above="Sample rate: 2000\n")
    assert recording.info.rate_hz == 500 and "says 2000 Hz" in recording.notes[0]


def test_a_dropout_is_not_another_stream(table):
    holed = np.where((ROW > 500) & (ROW < 900), np.nan, A)
    recording = table("time,a,cue_grip", TIME, holed, LABEL / 3)
    np.testing.assert_array_equal(recording.emg[:, 0], holed)


def test_what_cannot_be_is_refused_or_noted(table):
    with pytest.raises(InputError, match=r"far more than an arm gives.*Nmm"):
        table("time,a,moment_grip", TIME, A, 20 * SLOW)
    assert "more than muscles give" in table("time,a (V)", TIME, A).notes[0]
    assert "less than any noise" in table("time,a (uV)", TIME, A / 1e4).notes[0]
    assert "if it is in radians" in table("time,a,angle_flexion", TIME, A, SLOW / 300).notes[0]
    glitched = table("time,a,angle_flexion", TIME, A, np.where(ROW == 7, 9999, SLOW / 5))
    assert np.flatnonzero(np.isnan(glitched.angles["flexion"])).tolist() == [7] and "impossible" in glitched.notes[0]


def test_a_target_in_an_unknown_unit_can_be_left_out(table):
    with pytest.raises(InputError, match="name the EMG with --channels"):
        table("time,a,angle_flexion (V)", TIME, A, B)
    assert "left out" in table("time,a,angle_flexion (V)", TIME, A, B, channels="a").notes[0]
