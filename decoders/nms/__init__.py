"""The decoders `nms` and `nms-2018`. The muscle model, whose released names are here too, is in `musculoskeletal`."""

from decoders.musculoskeletal.anatomy import Limb, Segments, myoarm
from decoders.musculoskeletal.curves import Curve, Curves
from decoders.musculoskeletal.fitting import Clip, Readout, fit_model
from decoders.musculoskeletal.geometry import Geometry
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.model import Model, Muscle
from decoders.musculoskeletal.splines import Spline, fit_splines
from decoders.musculoskeletal.variables import Bounds
from decoders.nms.hardened import Nms
from decoders.nms.paper import Nms2018

__all__ = [
    "Bounds",
    "Clip",
    "Curve",
    "Curves",
    "Geometry",
    "Limb",
    "Model",
    "Muscle",
    "Muscles",
    "Nms",
    "Nms2018",
    "Readout",
    "Segments",
    "Spline",
    "fit_model",
    "fit_splines",
    "myoarm",
]
