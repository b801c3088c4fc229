"""PSYONIC Ability Hand, over a serial port."""
