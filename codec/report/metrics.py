"""Structural similarity. PSNR is in `samples`, since the encoder reports it too."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter

_SIGMA, _RADIUS = 1.5, 5
_BAND_PIXELS = 1 << 19


def ssim(reference: ArrayLike, result: ArrayLike, peak: float = 255) -> float:
    """The mean SSIM of two (height, width) or (height, width, channels) images, over all channels.

    As in Wang, Bovik, Sheikh and Simoncelli (2004): an 11x11 Gaussian window, wherever it fits.
    Along a side shorter than the window, the image is mirrored.
    """
    one, other = np.atleast_3d(reference), np.atleast_3d(result)
    if one.shape != other.shape:
        raise ValueError(f"the shapes differ: {one.shape} and {other.shape}")
    height, width, channels = one.shape
    top, left = (_RADIUS if side > 2 * _RADIUS else 0 for side in (height, width))
    rows = max(_BAND_PIXELS // width, 2 * _RADIUS)
    total = 0.0
    for start in range(0, height - 2 * top, rows):
        for channel in range(channels):
            band = np.s_[start : start + rows + 2 * top, :, channel]
            similarity = _similarity(one[band] / peak, other[band] / peak)
            total += similarity[top : len(similarity) - top, left : width - left].sum()
    return float(total / ((height - 2 * top) * (width - 2 * left) * channels))


def _similarity(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    def mean(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return gaussian_filter(values, _SIGMA, radius=_RADIUS)

    mean_x, mean_y = mean(x), mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = mean(x * y) - product, mean(x * x + y * y) - squares
    brightness = (2 * product + 0.01**2) / (squares + 0.01**2)
    return brightness * (2 * covariance + 0.03**2) / (variances + 0.03**2)
