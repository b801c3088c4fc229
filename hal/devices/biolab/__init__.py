"""The relay in OT Bioelettronica's PC programs, the way to an EMG-USB2. Two dialects share a port and a greeting."""
