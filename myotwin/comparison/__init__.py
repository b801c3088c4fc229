"""`myotwin compare`: which of two decoders is better, by one measure that is paired by subject."""
