import io
import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hal import Command, EmgInfo, Goal, ProsthesisInfo, ProsthesisState
from hal.motion import from_workspace
from myotwin.view.charts import emg_chart
from myotwin.view.history import History
from myotwin.view.link import Message, receive, send
from myotwin.view.screen import screen

DOFS = ("flexion", "pronation", "grip")
HAND = ProsthesisInfo(dofs=DOFS)


def through_a_pipe(*messages, cut=0):
    pipe = io.BytesIO()
    for message in messages:
        send(pipe, message)
    return list(receive(io.BytesIO(pipe.getvalue()[: pipe.tell() - cut])))


def history(goal=None, blocks=([[0.0]],), names=("FCR",), **pose):
    state = ProsthesisState(**{dof: from_workspace(dof, position) for dof, position in pose.items()})
    content = {"state": state, "sent": Command(), "goal": (goal or Goal())._asdict(), "signals": {}, "selected": None}
    past = History(
        Message("begin", {"settings": {}, "emg": [1000, names], "prosthesis": {"dofs": DOFS}, "steered": DOFS})
    )
    for message in through_a_pipe(*(Message("frames", content, np.float32(block).tobytes()) for block in blocks)):
        past.add(message)
    return past


@given(st.lists(st.tuples(st.text(), st.binary()), min_size=1, max_size=4))
def test_messages_arrive_whole_or_not_at_all(parts):
    messages = [Message("any", {"text": text}, payload) for text, payload in parts]
    assert through_a_pipe(*messages) == messages
    assert through_a_pipe(*messages, cut=1) == messages[:-1]


def test_flexion_is_down_and_pronation_left_and_a_reached_target_lights_up():
    goal = Goal("Reach", target={"flexion": 0.5, "pronation": 0.25})
    away, inside = (screen(history(goal, flexion=at, pronation=0.25).instants(), HAND) for at in (0.39, 0.41))
    assert 'x="-35.0" y="40.0" width="20.0" height="20.0"' in away
    assert 'cx="-25.0" cy="39.0"' in away
    assert ("mt-inside" in away, "mt-inside" in inside) == (False, True)


def test_the_trail_starts_afresh_with_each_trial():
    steps = ((0, 0.9), (1, 0.1), (1, 0.2))
    instants = [history(Goal(trial=trial), flexion=at).instants()[-1] for trial, at in steps]
    assert re.findall(r",([\d.]+)", re.search('points="(.*?)"', screen(instants, HAND))[1]) == ["10.0", "20.0"]


def test_a_person_is_shown_the_effort_or_the_movement_that_is_asked_for():
    effort = screen(history(Goal("Open the hand", effort={"grip": -0.4})).instants(), HAND)
    assert "Open the hand" in effort
    assert '"mt-effort" style="left:50.0%;width:20.0%' in effort
    mirrored = screen(history(Goal(mirror={"flexion": from_workspace("flexion", -0.5)})).instants(), HAND)
    assert 'y="-60.0"' in mirrored


def test_a_faulty_channel_is_named_as_text_even_if_it_is_not_among_those_shown():
    info = EmgInfo(1000, ("<script>", "=1+1", "c", "<i>"))
    samples = np.random.default_rng(0).normal(0, 0.05, (1000, 4))
    samples[:, [0, 3]] = 0
    samples[5, 2] = np.nan
    past = history(blocks=np.split(samples, 25), names=info.names)
    chart = emg_chart(past.instants(), info, range(3), past.health())
    assert re.findall("<span>([^<]*)</span><svg.*?<em>(.*?)</em>", chart) == [
        ("&lt;script&gt;", "dead"),
        ("=1+1", "ok"),
        ("c", "non-finite"),
    ]
    assert "<b>&lt;i&gt;</b>" in chart
    assert "<script>" not in chart
