"""Calling a decoder safely, live or over a recording."""
