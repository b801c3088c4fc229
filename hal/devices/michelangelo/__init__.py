"""Ottobock Michelangelo, through the UDP side of its Windows bridge program."""
