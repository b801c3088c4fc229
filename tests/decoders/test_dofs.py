"""The option `dofs`, which every decoder has."""

import gzip
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decoders
from decoders.saved import Donning
from hal import DOFS, Command, EmgInfo, InputError, ProsthesisState, Recording, Scheme

INFO = EmgInfo(500, ("FCR", "ECR", "PT", "BIC", "FDS", "EDC"))
MOVED = ("flexion", "pronation", "grip")
NEUTRAL = ProsthesisState()


def recording(seed=0):
    """Rest, and then each direction of `MOVED`, on a channel of its own."""
    efforts = np.repeat(np.vstack([np.zeros(6), 0.5 * np.eye(6)]), 750, axis=0)
    emg = (0.01 + efforts) * np.random.default_rng(seed).standard_normal(efforts.shape)
    cues = dict(zip(MOVED, (efforts[:, ::2] - efforts[:, 1::2]).T, strict=True))
    return Recording(INFO, np.arange(len(emg)) / 500, emg, cues)


def outputs(decoder, emg):
    decoder.reset()
    return dict(zip(decoder.columns, decoder.decode(emg)[1].T, strict=True))


def saved(name):
    folder = "musculoskeletal/released" if name in ("nms-dynamics", "nms-tmr", "nms-units") else "released"
    path = Path(__file__).parent / folder / f"{name}.json.gz"
    return decoders.loads(gzip.decompress(path.read_bytes()))


@pytest.mark.parametrize("name", ["nms", "nms-2018", "nms-tmr", "ridge", "ridge+clean", "lda", "ann"])
def test_a_decoder_is_fitted_to_the_chosen_dofs_alone(name):
    dofs = ("pronation", "grip")
    quick = {"nms": {"without": "repair"}, "nms-tmr": {"muscles": "PT,SUP,FDS3,EDC3"}}.get(name, {})
    decoder = decoders.calibrate(name, [recording()], quick | {"dofs": "pronation,grip"})
    content = json.loads(decoder.to_json())
    assert "dofs" not in content and "flexion" not in content["fit"]["r2"]

    decoder = decoders.loads(decoder.to_json())
    assert decoder.scheme.dofs == dofs
    flexing, pronating = (decoder.step(recording(1).emg[start : start + 700], NEUTRAL) for start in (750, 2250))
    assert flexing.flexion == 0 and pronating.pronation > 0.3


def test_what_cues_another_dof_has_no_part_in_the_fit():
    plain, spoilt = recording(), recording()
    spoilt.emg[900:2000] *= 5
    first, second = (decoders.calibrate("ridge", [each], {"dofs": ["grip"]}) for each in (plain, spoilt))
    np.testing.assert_allclose(first.parameters.map.weights, second.parameters.map.weights, atol=0.01)


def test_a_decoder_of_angles_is_fitted_to_the_chosen_ones():
    moved = replace(recording(), cues={}, angles=recording().cues)
    assert decoders.calibrate("ridge", [moved], {"dofs": "grip"}).parameters.output.dofs == ("grip",)


@pytest.mark.parametrize("name", [name for name in decoders.NAMES if name != "classic"])
def test_a_fitted_decoder_keeps_its_outputs_in_the_chosen_dof(name):
    whole = saved(name)
    dof, channels = whole.scheme.dofs[-1], len(whole.emg.names)
    rng = np.random.default_rng(0)
    emg = rng.uniform(0, 0.7, (6, channels)).repeat(500, axis=0) ** 2 * rng.standard_normal((3000, channels))
    donning = Donning(order=range(channels), gains=[1.2] * channels)

    confined = decoders.resolve(whole, {"dofs": dof}).make()
    confined = decoders.loads(decoders.clean(confined).donned(donning).to_json())
    assert (confined.name, confined.scheme) == (f"{name}+clean", Scheme(whole.scheme.kind, (dof,)))
    expected = outputs(decoders.clean(whole).donned(donning), emg)
    found = outputs(pickle.loads(pickle.dumps(confined)), emg)
    assert [column for column in found if column.startswith("command_")] == [f"command_{dof}"]
    for column, values in found.items():
        np.testing.assert_array_equal(values, expected[column])
    assert confined.step(emg, NEUTRAL) == Command(**{dof: expected[f"command_{dof}"][-1]})


@pytest.mark.parametrize("fitted", [False, True])
def test_classic_switches_among_the_chosen_dofs_in_their_order(fitted):
    source = decoders.calibrate("classic", [recording()]) if fitted else "classic"
    decoder = decoders.resolve(source, {"dofs": "grip,deviation"}).make([recording()])
    decoder = decoders.loads(decoder.to_json())
    assert decoder.scheme == Scheme("switched", ("grip", "deviation"))
    emg = recording(1).emg
    rest, flexing, both = emg[:700], emg[750:1400], emg[750:950] + emg[1500:1700]
    blocks = [np.vstack([rest, flexing]), np.vstack([rest, both, rest, flexing])] * 2
    moved = [np.flatnonzero(decoder.step(block, NEUTRAL)) for block in blocks]
    assert [DOFS[dof] for (dof,) in moved] == ["grip", "deviation", "deviation", "grip"]


class Everything:
    def reset(self):
        pass

    def step(self, samples, state):
        return Command(0.1, 0.2, 0.3, 0.4, 0.5)


@given(dofs=st.lists(st.sampled_from(DOFS), min_size=1, unique=True))
@pytest.mark.parametrize("source", [Everything(), Everything, lambda recordings: Everything()])
def test_a_users_decoder_moves_only_the_chosen_dofs(source, dofs):
    decoder = decoders.resolve(source, {"dofs": dofs}).make()
    assert decoder.scheme == Scheme("simultaneous", tuple(dofs))
    expected = [0.1 * (1 + column) * (dof in dofs) for column, dof in enumerate(DOFS)]
    assert decoder.step(np.zeros((20, 6)), NEUTRAL) == pytest.approx(expected)


def test_an_adapter_behind_cleaning_is_confined():
    adapter = decoders.from_function(lambda window: [1, 1, 1], INFO, sequential=True)
    decoder = decoders.clean(decoders.resolve(adapter, {"dofs": "grip"}).make())
    decoder.bind(INFO)
    assert decoder.scheme == Scheme("sequential", ("grip",)) and adapter.scheme.dofs == MOVED
    assert decoder.step(recording().emg[:500], NEUTRAL) == Command(grip=1)


@pytest.mark.parametrize(
    ("default", "given", "passed"),
    [
        (MOVED, "grip,flexion", ("grip", "flexion")),
        ("grip", ["flexion"], "flexion"),
        (None, "grip", "grip"),
        (3, "2", 2),
    ],
)
def test_a_function_with_its_own_argument_gets_the_choice(default, given, passed):
    got = []

    def make(recordings, dofs=default):
        got.append(dofs)
        return Everything()

    decoders.calibrate(make, [], {"dofs": given})
    assert got == [passed]


class Switching(Everything):
    scheme = Scheme("switched")


@pytest.mark.parametrize(
    ("source", "dofs", "message"),
    [
        ("nms", "pronaton", "Did you mean 'pronation'"),
        ("classic", "grip,grip", "grip twice"),
        ("ridge", " ", "names no DOF"),
        ("ridge", 2, "names no DOF"),
        ("ridge", "grip,elbow", "never moves elbow. Choose among flexion, pronation, grip"),
        (saved("ridge"), "deviation", "not calibrated for deviation"),
        (Switching(), "grip", "switches among"),
    ],
)
def test_a_wrong_choice_is_refused(source, dofs, message):
    with pytest.raises(InputError, match=message):
        decoders.resolve(source, {"dofs": dofs}).make([recording()])


@pytest.mark.parametrize("dofs", [[], ["elbow"], ["grip", "grip"], "grip"])
def test_a_file_with_damaged_dofs_is_refused(dofs):
    content = json.loads(saved("ridge").to_json()) | {"dofs": dofs}
    with pytest.raises(InputError, match="damaged"):
        decoders.loads(json.dumps(content))
