"""An SVM whose cost grows in proportion to its examples: Nyström's approximation.

The decision function may rest only on a sample of the examples, the landmarks, but answers for
them all. scikit-learn's `Nystroem` and `LinearSVC` would do the same, in four times the memory.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from coughsure.features.samples import Floats

MAX_KERNEL_VALUES = 800_000_000  # 3.2 GB
_STEPS = 40
_CURVATURE_ROWS = 20_000
_ON_THE_MARGIN = 0.15  # about this share of the examples shapes the loss near its minimum


def fit_on_landmarks(
    kernel: Floats, landmarks: NDArray[np.intp], is_class: NDArray[np.bool_], costs: Floats
) -> tuple[Floats, Floats]:
    """Coefficients and intercepts for each class against the rest, by the squared hinge loss.

    `kernel` has a row for each example and a column for each landmark, and is overwritten.
    `is_class` and `costs`, which is C for each error, have a column for each class.
    """
    count, classes = is_class.shape
    signs = np.where(is_class, np.float32(1), np.float32(-1))
    penalty = 1 / (2 * float(costs.mean()) * count)
    weights = (2 * penalty * costs).astype(np.float32)
    among = _positive(kernel[landmarks])
    centre = kernel.mean(axis=0, dtype=float).astype(np.float32)
    kernel -= centre
    steps = _preconditioner(kernel, penalty * among)

    def loss(flat: Floats) -> tuple[float, Floats]:
        point = flat.reshape(-1, classes).astype(np.float32)
        coefficients = steps @ point[:-1]
        short = np.maximum(1 - signs * (kernel @ coefficients + point[-1]), 0)
        slopes, smoothed = -2 * signs * short * weights, penalty * (among @ coefficients)
        value = np.sum(weights * short**2, dtype=float) + np.sum(coefficients * smoothed)
        gradient = [steps.T @ ((slopes.T @ kernel).T + 2 * smoothed), slopes.sum(axis=0)]
        return float(value), np.vstack(gradient).ravel().astype(float)

    start = np.zeros((len(landmarks) + 1) * classes)
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS})
    point = best.x.reshape(-1, classes)
    coefficients = steps @ point[:-1].astype(np.float32)
    return coefficients, point[-1] - centre @ coefficients


def _positive(kernel: Floats) -> Floats:
    """DTW's kernel can have negative eigenvalues, which would reward wild coefficients."""
    kernel = (kernel + kernel.T) / 2
    identity = np.eye(len(kernel), dtype=kernel.dtype)
    for ridge in 10.0 ** np.arange(-3, 3):
        try:
            linalg.cholesky(kernel + np.float32(ridge) * identity, overwrite_a=True)
        except linalg.LinAlgError:
            continue
        return kernel + np.float32(ridge) * identity
    raise ValueError("the kernel is far from positive")


def _preconditioner(kernel: Floats, penalty: Floats) -> Floats:
    """Coordinates in which the loss curves about equally every way, so that few steps suffice."""
    sample = np.ascontiguousarray(kernel[:: len(kernel) // _CURVATURE_ROWS + 1])
    curvature = (sample.T @ sample).astype(float) * (_ON_THE_MARGIN / len(sample)) + penalty
    curvature[np.diag_indices(len(curvature))] += 1e-7  # rounding must not make it singular
    root = linalg.cholesky(curvature, overwrite_a=True)
    return linalg.lapack.dtrtri(root, overwrite_c=True)[0].astype(np.float32)
