"""A board, such as an Arduino, that prints one line of numbers for each sample."""
