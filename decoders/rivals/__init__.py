"""The decoders that the muscle models are compared with. Open them by name, through `decoders.calibrate`."""

__all__: list[str] = []
