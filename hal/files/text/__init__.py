"""Finding a table of numbers in a text file."""
