"""What every job is given: recordings, decoders, lists and settings."""
