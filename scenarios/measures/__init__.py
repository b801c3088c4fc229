"""What every run measures beside its task's score: computing time, response, and whether the EMG suits the decoder."""
