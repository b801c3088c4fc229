"""One run as a user makes it, its result, and its folder."""
