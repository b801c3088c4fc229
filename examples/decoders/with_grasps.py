"""A scikit-learn classifier of motions and grasps, from its calibration to a closed-loop report.

python examples/decoders/with_grasps.py
"""

from sklearn.svm import SVC

import myotwin


def make(recordings):
    return myotwin.from_sklearn(SVC(), recordings)


if __name__ == "__main__":
    result = myotwin.run("grasps", make, hand="multigrip", out="out/grasps")
    print(result.metrics["success_rate"])
