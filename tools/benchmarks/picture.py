"""The time to draw the twin."""

from time import process_time

from twin.body import World, picture


def main() -> None:
    world = World()
    picture(world, width=8, height=8)  # compiles the rasteriser
    started = process_time()
    picture(world)
    print(f"picture, 900 by 600: {process_time() - started:.2f} s")
