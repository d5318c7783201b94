"""A model camera, from the photons on its sensor to its JPEG."""

import io
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.ndimage import correlate1d, gaussian_filter

from .synthetic import Samples, as_floats

TO_SRGB = np.array([[1.7, -0.55, -0.15], [-0.2, 1.5, -0.3], [0.0, -0.5, 1.5]])
TO_LUMA_AND_CHROMA = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])


class ModelCamera(NamedTuple):
    """Widths are in pixels."""

    full_well: float = 500
    """Photons at white."""
    read_noise: float = 1.5
    white_balance: tuple[float, float, float] = (2.0, 1.0, 1.6)
    saturation: float = 1.0
    """How far the colour matrix is from doing nothing."""
    toe: float = 0.01
    """The tone curve is a power of the light plus this."""
    contrast: float = 0.5
    """How far it is then bent into an S, which flattens shadows and highlights."""
    unevenness: float = 0.2
    """How much lens shading and local tone mapping vary the noise, as a logarithm."""
    follows_edges: bool = True
    """Whether demosaicing interpolates along edges."""
    softness: float = 0.6
    """The width of a blur that spares nothing."""
    smoothing: float = 0.6
    """The share of fine detail in brightness that is removed where the picture is flat."""
    smoothing_width: float = 1.0
    spared: float = 2.0
    """Detail with this many times the noise's power is half spared."""
    colour_smoothing: float = 0.8
    colour_width: float = 2.5
    sharpening: float = 0.6
    sharpening_width: float = 1.0
    quality: int | None = 90
    """Of the JPEG; None writes none."""
    subsampling: str = "4:2:0"


class Shot(NamedTuple):
    """(row, column, colour), from 0 to 255."""

    clean: Samples
    """What the mean of many shots would be."""
    developed: Samples
    """One shot before JPEG."""
    noisy: Samples


def photograph(scene: Samples, camera: ModelCamera, random: np.random.RandomState) -> Shot:
    """`scene` is RGB from 0 to 255. A noisy and a clean frame go through the same steps."""
    black, white = camera.toe ** (1 / 2.2), (1 + camera.toe) ** (1 / 2.2)
    light = (as_floats(scene).transpose(2, 0, 1) / 255 * (white - black) + black) ** 2.2
    matrix = (np.eye(3) + camera.saturation * (TO_SRGB - np.eye(3))) * camera.white_balance
    photons = _mixed(np.linalg.inv(matrix) * camera.full_well, light - camera.toe)
    rows, columns = np.indices(scene.shape[:2]) % 2
    sites = np.array([rows + columns == colour for colour in range(3)])
    mosaic = (photons * sites).sum(axis=0)
    gain = np.exp(camera.unevenness * _enlarged(random.normal(0, 1, (4, 4)), mosaic.shape))
    sensed = random.normal(mosaic, gain * np.sqrt(mosaic.clip(0) + camera.read_noise**2))
    balance = as_floats(camera.white_balance)[:, None, None]
    frames = _demosaiced(as_floats([sensed, mosaic]) * (balance * sites).sum(0), sites, camera)
    frames = _mixed(matrix / camera.white_balance / camera.full_well, frames)
    frames = ((frames.clip(0, 1) + camera.toe) ** (1 / 2.2) - black) / (white - black)
    frames += camera.contrast * frames * (1 - frames) * (2 * frames - 1)
    noisy, clean = _retouched(255 * frames, camera).clip(0, 255).transpose(0, 2, 3, 1)
    developed = np.rint(noisy).astype(np.uint8)
    noisy = through_jpeg(developed, camera.quality, camera.subsampling)
    # Clipping and the tone curve shift the mean, and no number of shots undoes that.
    bias = np.dstack([_wide_mean(plane) for plane in (developed - clean).transpose(2, 0, 1)])
    return Shot(clean + bias, developed, noisy)


def through_jpeg(pixels: Samples, quality: int | None, subsampling: str) -> Samples:
    if quality is None:
        return pixels
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.asarray(Image.open(file))


def _mixed(matrix: Samples, planes: Samples) -> Samples:
    return np.einsum("ij,...jyx->...iyx", as_floats(matrix), planes)


def _blurred(planes: Samples, width: float) -> Samples:
    return gaussian_filter(planes, width, axes=(-2, -1), truncate=3)


def _demosaiced(mosaics: Samples, sites: Samples, camera: ModelCamera) -> Samples:
    """Green first, as by Hamilton and Adams, and then its differences from red and blue."""

    def along(planes: Samples, taps: list[float], axis: int) -> Samples:
        return correlate1d(planes, taps, axis, mode="mirror")

    down, across = (along(mosaics, [-0.25, 0.5, 0.5, 0.5, -0.25], axis) for axis in (-2, -1))
    share = np.float32(0.5)
    if camera.follows_edges:
        steep_down, steep_across = (
            abs(along(mosaics[0], [1, 0, -1], axis))
            + abs(along(mosaics[0], [1, 0, -2, 0, 1], axis))
            for axis in (-2, -1)
        )
        share = steep_across**2 / (steep_down**2 + steep_across**2 + 1e-6)
    green = np.where(sites[1], mosaics, across + share * (down - across))
    red, blue = (
        green + along(along((mosaics - green) * site, [0.5, 1, 0.5], -2), [0.5, 1, 0.5], -1)
        for site in sites[::2]
    )
    return np.stack([red, green, blue], axis=1)


def _retouched(frames: Samples, camera: ModelCamera) -> Samples:
    """Smoothing that spares what stands out from the first frame's noise, then sharpening."""

    def smoothed(planes: Samples, share: float, width: float) -> Samples:
        detail = planes - _blurred(planes, width)
        busy = _blurred(np.square(detail[0]).mean(axis=0), 1.0)
        noise = np.square(detail[0] - detail[1]).mean(axis=0)
        noise = camera.spared * (_wide_mean(noise) + noise.mean()) / 2 + 1e-6
        return planes - detail * (share * noise**2 / (noise**2 + busy**2))

    frames = _blurred(_mixed(TO_LUMA_AND_CHROMA, frames), camera.softness)
    luma = smoothed(frames[:, :1], camera.smoothing, camera.smoothing_width)
    chroma = smoothed(frames[:, 1:], camera.colour_smoothing, camera.colour_width)
    luma += camera.sharpening * (luma - _blurred(luma, camera.sharpening_width))
    return _mixed(np.linalg.inv(TO_LUMA_AND_CHROMA), np.concatenate([luma, chroma], axis=1))


def _enlarged(plane: Samples, shape: tuple[int, ...]) -> Samples:
    image = Image.fromarray(plane.astype(np.float32))
    return np.asarray(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR))


def _wide_mean(plane: Samples) -> Samples:
    return _enlarged(
        _enlarged(plane, tuple(1 + length // 32 for length in plane.shape)), plane.shape
    )
