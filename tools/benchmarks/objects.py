"""The body's cost for one frame, and the closed loop with objects against real time."""

from math import sin
from time import process_time

import scenarios
from hal import Command
from scenarios.objects import SCENARIOS
from twin.body import World, picture

FRAMES = 10_000
DURATION_S = 40


def main() -> None:
    commands = [Command(sin(frame / 50), sin(frame / 40), 0.2 * sin(frame / 30)) for frame in range(FRAMES)]
    world = World()
    world.prosthesis.connect()
    started = process_time()
    for command in commands:
        world.advance()
        _ = world.prosthesis.state(), world.prosthesis.send(command), world.socket
    print(f"body without objects: {1e6 * (process_time() - started) / FRAMES:.0f} us a frame")

    picture(world, width=8, height=8)  # compiles the rasteriser
    started = process_time()
    picture(world)
    print(f"picture, 900 by 600: {process_time() - started:.2f} s")

    decoder = scenarios.prepare("nms", scenarios.Setup())
    for name in SCENARIOS:
        started = process_time()
        result = scenarios.run(name, decoder, duration_s=DURATION_S)
        print(f"{name}, whole closed loop: {result.duration_s / (process_time() - started):.0f} times real time")
