"""What every job gives back: progress, named metrics, and an `--out` folder that loses nothing."""
