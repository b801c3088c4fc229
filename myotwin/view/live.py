"""The loop's side of the live view.

The page is served by another process. Whatever that process or a browser does, the loop only appends to a list, and
every fourth frame hands the list to a thread.
"""

import subprocess
import sys
import time
from collections import deque
from threading import Event, Lock, Thread
from typing import Self

from hal import DeviceFault, Frame, InputError
from hal.safety import Guard
from myotwin.shadowing import ROOT
from myotwin.view import feed
from myotwin.view.desktop import check_port, open_browser
from myotwin.view.link import FRAMES_A_MESSAGE, Message, Outbox, receive
from scenarios import Observer, Result, Stage, Task
from scenarios.tasks.guided import Guided

START_S = 120.0
BROWSER_WAIT_S = 15.0
CLOSE_S = 3.0
RELOAD_S = 10.0
CATCH_UP_S = 0.1


class LiveView(Observer):
    """Shows runs in a browser, one after another, inside its `with` block. A run of the pure twin is held to real time.

    Args:
        port: On 127.0.0.1; 0 takes any free one.
        wait_s: How long entering the block waits for a browser. On a terminal, it also opens one.

    Attributes:
        url: The address of the operator's page, once the block is entered.
        participant_url: That of the participant's page, which has no controls.

    Raises:
        InputError: On entering the block, if the port is taken or the page cannot be served.
    """

    def __init__(self, port: int = 0, wait_s: float = BROWSER_WAIT_S) -> None:
        self._port, self._wait_s = port, wait_s
        self._ready, self._watched = Event(), Event()
        self._lock = Lock()
        self._guard: Guard | None = None
        self._requests: deque[Message] = deque()
        self._stop_pressed = self._given_up = self._gone = False
        self._counted_at = time.monotonic()
        self._guided: Guided | None = None
        self.url = self.participant_url = ""

    def __enter__(self) -> Self:
        check_port(self._port)
        command = [sys.executable, "-m", "myotwin.view.viewer", str(self._port)]
        # In a session of its own, so that it outlives a Ctrl-C long enough to show that the run has ended.
        # `python -m` imports from its working folder, which must not be a lab's.
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT, start_new_session=True
        )
        self._outbox = Outbox(self._process.stdin)  # type: ignore[arg-type]
        Thread(target=self._listen, name="myotwin view in", daemon=True).start()
        try:
            self._ready.wait(START_S)
            if not self.url:
                raise InputError("The live view did not start. Check that viser and mjviser are installed.")
            print(f"Live view: {self.url}\nParticipant's page: {self.participant_url}", file=sys.stderr, flush=True)
            self._await_browser()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._outbox.close()
        try:
            self._process.wait(CLOSE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def begin(self, stage: Stage) -> None:
        if not isinstance(guard := stage.rig.prosthesis, Guard):
            raise InputError("The live view's stop button needs a guarded rig. Open it with scenarios.rigs.open_rig.")
        self._stage = stage
        self._frames: list[Frame] = []
        self._paced = all(stage.settings["simulated"].values())
        self._origin_s = time.perf_counter()
        self._requests.clear()
        self._given_up = False
        with self._lock:
            self._guard, self._attended_anyway = guard, guard.attended
            self._attend()
            if self._stop_pressed:
                guard.halt()
        self._outbox.post(feed.opening(stage))

    def follow(self, task: Task) -> None:
        protocol = getattr(task, "inner", task)  # as when the arm moves during it
        self._guided = protocol if isinstance(protocol, Guided) else None

    def see(self, frame: Frame) -> None:
        self._check_operator()
        self._frames.append(frame)
        if len(self._frames) == FRAMES_A_MESSAGE:
            self._outbox.offer(feed.snapshot(self._stage, self._frames, self._guided))
            self._frames = []
        if self._guided:
            self._guided.attended = self._watched.is_set()
            if self._guided.paused and self._deserted:  # nobody is left to end the pause
                raise DeviceFault("It was paused, and the operator's page was closed.")
        while self._requests:
            self._apply(self._requests.popleft())
        if self._paced:
            self._pace(frame.state.time_s)

    def end(self, result: Result) -> None:
        with self._lock:
            self._guard = self._guided = None
        self._outbox.post(Message("end", {"metrics": dict(result.metrics), "fault": result.fault}))

    @property
    def _deserted(self) -> bool:
        return not self._watched.is_set() and time.monotonic() - self._counted_at > RELOAD_S

    def _await_browser(self) -> None:
        if self._wait_s:
            print(f"Waiting up to {self._wait_s:g} s for a browser.", file=sys.stderr, flush=True)
            open_browser(self.url)
            self._watched.wait(self._wait_s)

    def _check_operator(self) -> None:
        """A stopped run waits for re-arming, unless nobody is left to do that."""
        if self._gone:
            raise DeviceFault("The live view has ended, and its stop button with it. Start the run again.")
        guard = self._guard
        if guard is None or guard.reason is None:
            return
        if self._given_up or (self._deserted and not guard.attended):
            raise DeviceFault(guard.reason)

    def _pace(self, time_s: float) -> None:
        ahead_s = self._origin_s + time_s - time.perf_counter()
        if ahead_s > 0:
            time.sleep(ahead_s)
        elif ahead_s < -CATCH_UP_S:
            self._origin_s -= ahead_s  # a delay is not made up for by rushing

    def _apply(self, request: Message) -> None:
        """Between two frames, since neither the task nor the twin is safe to change from another thread."""
        if request.kind == "pause" and self._guided:
            self._guided.paused = request.content["paused"]
        elif request.kind == "repeat" and self._guided:
            self._guided.repeat(request.content["step"])
        elif request.kind in ("set", "steer"):
            self._change_twin(request)

    def _change_twin(self, request: Message) -> None:
        twin = self._stage.twin
        if twin is None or not self._stage.settings["simulated"]["emg"]:
            return
        try:
            if request.kind == "set":
                twin.set(**request.content)
            else:
                twin.user.steer(request.content["efforts"])
        except InputError as error:
            self._outbox.post(Message("refused", {"reason": str(error)}))

    def _listen(self) -> None:
        with self._process.stdout as pipe:  # type: ignore[union-attr]
            for message in receive(pipe):
                with self._lock:
                    self._hear(message)
        self._gone = True
        self._ready.set()

    def _hear(self, message: Message) -> None:
        """A stop goes to the guard from here: it must not wait for the loop, which may be what is wrong."""
        match message.kind:
            case "ready":
                self.participant_url = message.content["participant_url"]
                self.url = message.content["url"]
                self._ready.set()
            case "browsers":
                self._counted_at = time.monotonic()
                if message.content["count"]:
                    self._watched.set()
                else:
                    self._watched.clear()
                self._attend()
            case "stop" | "rearm":
                self._stop_pressed = message.kind == "stop"
                if self._guard is None:
                    self._outbox.post(Message("idle", {"stopped": self._stop_pressed}))
                elif self._stop_pressed:
                    self._guard.halt()
                else:
                    self._guard.rearm()
            case "give up":
                self._given_up = bool(self._guard and self._guard.reason)
            case _:
                self._requests.append(message)

    def _attend(self) -> None:
        """A fault waits for re-arming only while somebody has the button before them."""
        if self._guard:
            self._guard.attended = self._attended_anyway or self._watched.is_set()
