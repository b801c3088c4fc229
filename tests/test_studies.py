import json

import numpy as np
import pytest
from scipy import stats

from hal import InputError
from scenarios import Setup
from tools.fit_twin import step
from tools.studies import teh
from tools.studies.__main__ import main
from tools.studies.cohort import Cohort
from tools.studies.disturbance import WristHolds
from tools.studies.rows import bounded, fit, no_effect, order, pooled
from tools.studies.wrist_fitts import regressors
from tools.studies.wrist_fitts.files import read_results

VALUES = [0.5, 2.0, 1.0, 3.0, 1.5]


def test_an_interval_is_students_and_a_direction_must_lie_beyond_it():
    row = order("row", "above", VALUES)
    assert row.interval == pytest.approx(stats.ttest_1samp(VALUES, 0).confidence_interval())
    assert (row.verdict, row.met) == ("met", True)
    assert order("row", "below", VALUES).met is False
    assert order("row", "above", [5.0]).verdict == "unclear"


def test_a_mark_of_ours_is_not_given_as_peoples():
    row = bounded("row", "order", "above", 1, VALUES)
    assert (row.people, row.criterion, row.verdict, row.met) == (None, "above 1", "unclear", None)


@pytest.mark.parametrize(
    ("differences", "verdict"), [([-1, 2, 0, 1], "met"), ([-40, 45, 0], "unclear"), ([20, 21, 22], "missed")]
)
def test_no_effect_needs_a_narrow_interval(differences, verdict):
    assert no_effect("row", differences, margin=10).verdict == verdict


def test_a_fit_is_judged_by_its_distance_unless_it_is_too_noisy_and_no_result_is_a_miss():
    assert [fit("row", people, VALUES, within=1.5).verdict for people in (2.0, 3.5)] == ["met", "missed"]
    assert [fit("row", people, VALUES, within=0.5).verdict for people in (1.6, 9.0)] == ["unclear", "missed"]
    assert fit("row", 1, [None], within=9).verdict == "missed"


def test_the_bootstrap_resamples_people_and_not_trials():
    figure = pooled([[0.0] * 100, [1.0] * 100], np.mean)
    assert figure == (0.5, 0, 1)


def test_the_rows_of_teh_are_counted_by_posture_and_by_person():
    def person(skilled):
        return [
            {"posture": p, "load_kg": kg, "success": skilled or p == "e90s0", "time_s": 6.0, "stopping_efficacy": 0.3}
            for p in teh.POSTURES
            for kg in teh.LOADS_KG
        ]

    rows = {row.name: row for row in teh.fitted_rows([person(True), person(False)])}
    twin = {name: row.twin for name, row in rows.items()}
    assert rows["intact/static/cost/600g"].verdict == "missed"  # these two ignore the load
    assert twin["intact/static/cost/other-positions"] == 50
    assert (twin["intact/static/e90s0"], twin["intact/static/e0s0"]) == (100, 50)
    assert (twin["intact/static/spread/worst"], twin["intact/static/spread/best"]) == (25, 100)


def test_a_cached_calibration_is_the_one_that_was_recorded(tmp_path):
    cohort, setup = Cohort(cache=tmp_path), Setup(subject="random-0", electrodes="ring-6", rate_hz=1000)
    first, again = (cohort.recording(setup, WristHolds) for _ in range(2))
    assert len(list(tmp_path.iterdir())) == 1
    assert again.info == first.info
    np.testing.assert_array_equal(again.emg, first.emg)
    np.testing.assert_array_equal(again.cues["pronation"], first.cues["pronation"])


def test_a_study_prints_its_rows_as_json(capsys):
    assert main(["couraud-2018", "--json", "--subjects", "1", "--jobs", "1", "--no-cache"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert all(row.keys() >= {"name", "role", "people", "twin", "interval"} for row in rows)
    assert rows[0]["name"] == "rotation/time/last-less-first"
    assert 0 < rows[1]["twin"] < 130


def test_an_unknown_study_lists_the_known(capsys):
    assert main(["teh"]) == 2
    assert "teh-2020" in capsys.readouterr().err


def test_the_fit_finds_the_constants_behind_noisy_rows():
    rng = np.random.default_rng(0)
    slopes, truth = np.array([[30.0, 0, 10], [5, -20, 10]]), np.array([0.8, -0.5])
    signs = np.tile([[1, 1], [1, -1]], (8, 1))
    subjects = rng.normal(size=(16, 3))
    ups, downs = (50 + subjects + side * signs @ slopes + 0.3 * rng.normal(size=(16, 3)) for side in (1, -1))
    _, found, pushes = step(signs, ups, downs, people=50 + truth @ slopes, tolerances=np.ones(3))
    np.testing.assert_allclose(found, slopes, atol=0.2)
    np.testing.assert_allclose(pushes, truth, atol=0.03)


def test_the_gaussian_process_is_scikit_learns():
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, WhiteKernel

    rng = np.random.default_rng(0)
    features = rng.uniform(size=(160, 2))
    target = 0.3 * np.sin(6 * features).sum(axis=1) + 0.05 * rng.normal(size=160)
    fitted = GaussianProcessRegressor(0.1 * RBF(0.3) + WhiteKernel(0.01)).fit(features[::2], target[::2])
    variance, length, _ = np.exp(fitted.kernel_.theta)
    assert regressors._likeliest_scales(features, target[:, None])[0] == pytest.approx([length, variance**0.5], rel=0.3)

    theirs = GaussianProcessRegressor(0.49 * RBF(0.7) + WhiteKernel(1e-4), optimizer=None).fit(features, target)
    ours, place = regressors._Process(features, target, np.array([0.7, 0.7])), np.array([1.3, 0.2])
    mean, sd = theirs.predict([place], return_std=True)
    assert (ours.mean(place), ours.interval_width(place)) == pytest.approx((mean[0], 3.92 * sd[0]), rel=1e-3)


def test_a_persons_twin_is_timed_without_their_results(shared, tmp_path, capsys):
    (tmp_path / "p1").symlink_to(shared / "data/wrist-fitts/s11")
    words = ["wrist-fitts", "--data", str(tmp_path), "--only", "p1/lr/time", "--repeats", "1", "--jobs", "1", "--json"]
    assert main(words) == 0
    [row] = json.loads(capsys.readouterr().out)["rows"]
    assert (row["name"], row["role"], row["people"], row["unit"]) == ("p1/lr/time", "predict", None, "s")
    assert 4.8 < row["twin"] < 8.5  # that person took 4.8 to 7.3 s with the three decoders


@pytest.mark.parametrize(("text", "message"), [(None, "no person"), ("[]", "`maximum`"), ("{", "`maximum`")])
def test_a_folder_that_is_not_the_studys_is_refused(text, message, tmp_path, capsys):
    if text:
        (tmp_path / "p1").mkdir()
        (tmp_path / "p1/study.json").write_text(text)
    assert main(["wrist-fitts", "--data", str(tmp_path), "--jobs", "1"]) == 2
    assert message in capsys.readouterr().err


def test_peoples_results_are_read_as_a_spreadsheet_saves_them(tmp_path):
    path = tmp_path / "results.csv"
    header = "Person; Decoder; success_rate; mean_time_s; path_efficiency\r\n"
    path.write_text(header + "s3; LR ; 0.5; 8.25; 0.75\r\n;;;;\r\n", "utf-8-sig")
    assert read_results(path) == {"s3/lr": {"time": 8.25, "success": 50, "path": 0.75}}
    for row, cause in {"s3;ann;1;8;1": "'ann'", "s3;lr;1;nan;1": "finite", "s3;lr;1": "shorter"}.items():
        path.write_text(header + row)
        with pytest.raises(InputError, match=cause):
            read_results(path)
