"""Delsys Trigno, through the server in its Control Utility."""
