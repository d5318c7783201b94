"""Small images, and one file of each kind that pdec writes."""

from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pdec
from edge_scenes import scene
from pdec.api.contents import REQUIRED_CHUNKS
from pdec.container.file import build_file, parse_file
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.machine.workers import Workers
from pdec.models.interface import Job, Raster
from pdec.models.layers import encoder as layers
from pdec.models.targets import Step
from PIL import Image
from scipy.ndimage import gaussian_filter
from sensors import exposed

ROOT = Path(__file__).resolve().parents[2]
METADATA = Metadata(
    icc=b"a colour profile",
    exif=b"II*\0\x08\0\0\0\0\0\0\0\0\0",
    xmp=b"<x:xmpmeta/>",
    dpi=(300.0, 150.0),
    png_colour={"gAMA": (45455).to_bytes(4)},
)
LINEAR_LIGHT = Metadata.from_entries({"gAMA": (100_000).to_bytes(4)})


def sample(name):
    with Image.open(ROOT / "samples" / f"{name}.png") as image:
        return np.asarray(image)


def photo(height=45, width=61, channels=3, bits=8):
    """A part of a sample; its alpha is a disc with a soft rim."""
    with Image.open(ROOT / "samples" / "astronaut.png") as image:
        whole = np.asarray(image.convert("RGB" if channels > 2 else "L"))
    around_the_face = np.roll(np.atleast_3d(whole), (-60, -135), axis=(0, 1))
    pixels = np.tile(around_the_face, (height // 384 + 1, width // 384 + 1, 1))[:height, :width]
    if channels in (2, 4):
        y, x = np.ogrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j]
        alpha = np.clip(2000 * (0.9 - np.hypot(y, x)), 0, 255).astype(np.uint8)
        pixels = np.dstack([pixels, alpha])
    if bits == 16:
        pixels = pixels * np.uint16(257)
    return np.ascontiguousarray(pixels[..., 0] if channels == 1 else pixels)


def logo(height=96, width=128):
    pixels = np.full((height, width, 3), 255, np.uint8)
    pixels[height // 8 : height // 2, width // 8 : width // 2] = 200, 30, 30
    pixels[height // 3 : -height // 8 : 4, width // 3 : -width // 8] = 20, 40, 160
    return pixels


def field(*shape, dtype=np.float32, noise=0.5, period=5):
    """Like a measurement: smooth along every axis, with some noise, and of both signs."""
    waves = sum(np.sin(axis / (period + number)) for number, axis in enumerate(np.indices(shape)))
    values = 20 * waves + np.random.default_rng(1).normal(0, noise, shape)
    return (values + 100 * (np.dtype(dtype).kind == "u")).astype(dtype)


def weather(*shape, dtype=np.float32):
    """Smooth and random, from -50 to 50."""
    values = gaussian_filter(np.random.default_rng(2).normal(size=shape), 7)
    return (100 * (values - values.min()) / np.ptp(values) - 50).astype(dtype)


def with_gaps(samples, *values):
    """The first value fills a corner; each other one takes a single sample."""
    samples = samples.copy()
    samples[..., :5, :7] = values[0]
    samples.reshape(-1)[-1 : -len(values) : -1] = values[1:]
    return samples


def with_noise(pixels, sigma):
    noisy = pixels + np.random.default_rng(0).normal(0, sigma, pixels.shape)
    return np.clip(np.rint(noisy), 0, np.iinfo(pixels.dtype).max).astype(pixels.dtype)


def within(original, result, bound):
    """In exact arithmetic, with NaN and the infinities kept to the bit."""
    finite = np.isfinite(original)
    pairs = zip(original[finite].tolist(), result[finite].tolist(), strict=True)
    kept = original[~finite].tobytes() == result[~finite].tobytes()
    return kept and all(abs(Fraction(one) - Fraction(other)) <= bound for one, other in pairs)


def psnr(reference, result, peak=255):
    return 10 * np.log10(peak**2 / np.mean((reference.astype(float) - result) ** 2))


def chunks_of(data):
    return {name: span.read() for name, span in parse_file(data, REQUIRED_CHUNKS).spans.items()}


def header_of(data):
    return parse_file(data, REQUIRED_CHUNKS).header


def with_chunks(data, **chunks):
    """The file with chunks added, replaced or, for None, removed, and valid checksums."""
    merged = {name: body for name, body in (chunks_of(data) | chunks).items() if body is not None}
    return build_file(header_of(data), merged)


def with_header(data, **fields):
    return build_file(header_of(data)._replace(**fields), chunks_of(data))


_MODELS = {
    "cascade": {"method": "cascade"},
    "stationary": {"method": "l2", "pde": "stationary"},
    "parabolic": {"method": "l2sta", "pde": "parabolic"},
    "homogeneous": {"method": "h1", "pde": "homogeneous"},
    "lossless": {"lossless": True},
    "bounded": {"max_error": 3},
}
_LAYOUTS = {"grey8": (1, 8), "rgb8": (3, 8), "grey16": (1, 16), "rgba16": (4, 16)}


def _maker(options, *shape, **layout):
    return lambda: pdec.encode(photo(*shape, **layout), **options)


def _in_layers():
    pixels, part = logo(45, 61), np.zeros((45, 61), bool)
    part[9:33, 20:51] = True
    pixels[part] = photo()[part]
    coded = layers.encode(Raster(pixels), Job(Step(35)), Workers(1), part=part)
    return with_chunks(pdec.encode(pixels, method="cascade"), CAS2=None, LAYR=coded.payload)


_MAKERS = {
    f"{model}-{layout}": _maker(options, channels=channels, bits=bits)
    for model, options in _MODELS.items()
    for layout, (channels, bits) in _LAYOUTS.items()
} | {
    "cascade-greyalpha8": _maker({"method": "cascade"}, channels=2),
    "cascade-one-pixel": _maker({"method": "cascade"}, 1, 1),
    "cascade-one-column": _maker({"method": "cascade"}, 70, 1),
    "cascade-finest": _maker({"method": "cascade", "quality": 100}, 24, 31),
    "cascade-effort9": _maker({"method": "cascade", "effort": 9}, 24, 31),
    "separate-masks": _maker({"method": "h1", "color_masks": "separate", "levels": 256}),
    "btree": _maker({"method": "btree"}),
    "optimized-values": _maker({"method": "random", "optimize_values": True}),
    "lossless-graphics": lambda: pdec.encode(logo(), lossless=True),
    "lossless-spread-values": lambda: pdec.encode(
        photo(channels=1) // 16 * np.uint16(3001), lossless=True
    ),
    "cascade-two-streams": _maker({"quality": 10, "effort": 1}, 200, 210, channels=1),
    "lossless-two-streams": lambda: pdec.encode(logo(300, 440)[..., 0], lossless=True),
    "layers": _in_layers,
    "merged": lambda: pdec.encode(logo(45, 61) ^ photo() % 3, psnr=40),
    "grey-as-rgb": lambda: pdec.encode(np.dstack([photo(channels=1)] * 3), method="cascade"),
    "array-bounded": lambda: pdec.encode(with_gaps(field(24, 31), np.nan, 1e30), max_error=0.05),
    "array-binades": lambda: pdec.encode(field(24, 31, dtype="f2") ** 3 / 4, max_error=0.3),
    "array-lossless32": lambda: pdec.encode(with_gaps(field(24, 31), np.nan, np.inf, -0.0)),
    "array-lossless64": lambda: pdec.encode(field(24, 31, dtype="f8")),
    "array-list": lambda: pdec.encode(field(40, 41, dtype="f8").round(0) / 10),
    "array-wide": lambda: pdec.encode((field(24, 31) * 1e4).astype("i4")),
    "array-lossy": lambda: pdec.encode(with_gaps(field(24, 31), np.nan), method="cascade"),
    "array-nodata": lambda: pdec.encode(
        with_gaps(field(24, 31, dtype="i2"), 0), nodata=0, max_error=2
    ),
    "array-stack": lambda: pdec.encode(field(2, 3, 12, 13, dtype="i1"), axes="TZYX"),
    "array-bands": lambda: pdec.encode(field(12, 13, 5, dtype="u4"), axes="YXS", max_error=1),
    "array-int64": lambda: pdec.encode(field(24, 31, dtype="i8") * 3 - 2**62, max_error=2),
    "array-uint64": lambda: pdec.encode(
        (field(24, 31, dtype="u8") << 56) + field(24, 31, dtype="u8")
    ),
    "array-one-axis": lambda: pdec.encode(with_gaps(field(1, 500), np.nan)[0], max_error=0.05),
    "bounded-cascade": lambda: pdec.encode(
        with_gaps(field(40, 50, noise=1), np.nan), max_error=1.5, method="cascade"
    ),
    "bounded-cascade-stack": lambda: pdec.encode(
        field(7, 14, 19, noise=0.9), max_error=1, method="cascade"
    ),
    "bounded-cascade-rgb8": _maker({"max_error": 12, "method": "cascade"}, 24, 31),
    "write-once-grid": lambda: pdec.encode(field(24, 31, dtype="i2"), max_error=1, write_once=True),
    "relative-signs": lambda: pdec.encode(
        with_gaps(field(24, 31) ** 3, np.nan, 0, -0.0, 1e-42), relative_error=0.02
    ),
    "relative-floor": lambda: pdec.encode(
        field(2, 14, 21, dtype="f8"), relative_error=0.05, max_error=0.3
    ),
    "relative-integers": lambda: pdec.encode(field(24, 31, dtype="i4") ** 3, relative_error=0.03),
    "noise-given": lambda: pdec.encode(
        with_gaps(field(24, 31) ** 2, np.nan), noise_error=0.5, gain=2, offset=10, read_noise=3
    ),
    "noise-bands": lambda: pdec.encode(
        np.stack([exposed(np.full((32, 32), 40), gain, 100, 4) for gain in (6, 2)]),
        axes="CYX",
        noise_error=1,
    ),
    "array-rgba-stack": lambda: pdec.encode(np.stack([photo(12, 13, 4)] * 2), quality=50),
    "tiles-quick": lambda: pdec.encode(photo(), lossless=True, effort=1),
    "tiles-quick-bounded": lambda: pdec.encode(photo(channels=1), max_error=2, effort=1),
    "tiles-quick-wide": lambda: pdec.encode(
        with_gaps(field(4, 20, 30), np.nan), max_error=1e-5, effort=2
    ),
    "tiles-flat": lambda: pdec.encode(field(40, 50), max_error=0.01, effort=4),
    "tiles-learned": lambda: pdec.encode(with_gaps(field(4, 20, 30), np.nan), max_error=0.01),
    "tiles-learned-wide": lambda: pdec.encode(field(40, 50), max_error=1e-5, effort=9),
    "tiles-packed": lambda: pdec.encode(np.tile(photo(8, 9), (6, 6, 1)), lossless=True, effort=1),
    "edges-grey8": lambda: pdec.encode(scene(45, 61), method="edges"),
    "edges-grey16": lambda: pdec.encode(scene(45, 61, bits=16), method="edges", quality=95),
    "edges-dots": lambda: pdec.encode(scene(24, 31, noise=3), method="edges", quality=92),
    "edges-nodata": lambda: pdec.encode(scene(45, 61, bits=16), method="edges", nodata=0),
    "edges-two-tiles": lambda: pdec.encode(scene(6, 1030), method="edges", effort=1),
    "cas2-visual": _maker({"method": "cascade"}),
    "cas2-psnr": _maker({"method": "cascade", "tune": "psnr"}),
    "cas2-grey16": _maker({"method": "cascade"}, channels=1, bits=16),
    "cas2-effort9": _maker({"method": "cascade", "tune": "psnr", "effort": 9}, 24, 31),
    "cas2-hasty": _maker({"method": "cascade", "effort": 1}, 24, 31),
    "cas2-grey-visual": _maker({"method": "cascade", "tune": "visual"}, 24, 31, channels=1),
    "cas2-linear-visual": lambda: pdec.encode(
        Picture.of(photo(24, 31).astype(np.uint16) ** 2, LINEAR_LIGHT),
        method="cascade",
        tune="visual",
    ),
    "cas2-linear-light": lambda: pdec.encode(
        Picture.of(photo(24, 31).astype(np.uint16) ** 2, LINEAR_LIGHT), method="cascade"
    ),
    "metadata": lambda: pdec.encode(Picture.of(photo(16, 16), METADATA)),
    "unknown-optional-chunk": lambda: with_chunks(pdec.encode(photo(16, 16)), note=b"skip me"),
}
SMALL = tuple(_MAKERS)

# Too slow to be mutated.
_MAKERS |= {
    "cascade-large": _maker({"quality": 20, "effort": 1}, 520, 700, channels=1),
    "tiles-large": lambda: pdec.encode(field(700, 800), max_error=20, effort=1),
    "lossless-large": lambda: pdec.encode(logo(1100, 1200), lossless=True),
}
ALL = tuple(_MAKERS)


@cache
def specimen(name):
    return _MAKERS[name]()
