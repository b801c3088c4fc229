"""The neuromusculoskeletal model: anatomy, Hill muscles, their calibration, and the decoders made of them."""

from decoders.nms.anatomy import Limb, Segments, myoarm
from decoders.nms.curves import Curve, Curves
from decoders.nms.fitting import Clip, Readout, fit_model
from decoders.nms.geometry import Geometry
from decoders.nms.hardened import Nms
from decoders.nms.hill import Muscles
from decoders.nms.model import Model, Muscle
from decoders.nms.paper import Nms2018
from decoders.nms.splines import Spline, fit_splines
from decoders.nms.variables import Bounds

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
