import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from decoders.musculoskeletal.pchip import pchip


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(-4, 4)), min_size=2, max_size=8))
def test_it_is_scipys_curve(points):
    widths, y = np.array(points, float).T
    x = np.cumsum(widths)
    at = np.linspace(x[0], x[-1], 101)
    np.testing.assert_allclose(pchip(x, y, at), PchipInterpolator(x, y)(at), atol=1e-12)
