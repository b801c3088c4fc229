"""What every format is read into: tracks of labelled columns, each on its own clock."""
