"""Arithmetic on signals that the twin, the decoders and the files share."""
