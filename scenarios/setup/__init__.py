"""The first step of a run: from names and values to a `Stage`, with nothing connected yet."""
