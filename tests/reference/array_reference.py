"""A slow, plain decoder of the ARRY chunk that follows format_spec.md line by line."""

import io
import math
import struct
from itertools import accumulate

import numpy as np
import zstandard
from coder_reference import read_number

TYPES = [
    np.dtype(f"<{name}")
    for name in ("u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8", "i8", "u8")
]


def limits(dtype):
    info = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    return (float(info.min), float(info.max)) if dtype.kind == "f" else (info.min, info.max)


def clamp(value, low, high):
    return min(max(value, low), high)


class IntegerGrid:
    def __init__(self, dtype, bound):
        self.dtype, self.r = dtype, math.floor(min(bound, 256**dtype.itemsize, 2**61))
        self.shift = 2**63 if dtype == "<u8" and self.r == 0 else 0

    def index(self, x):
        return (int(x) + self.r) // (2 * self.r + 1) - self.shift

    def value(self, i):
        i = self.shift + clamp(i, *map(self.index, limits(self.dtype)))
        return clamp(i * (2 * self.r + 1), *limits(self.dtype))


class FloatGrid:
    def __init__(self, dtype, bound):
        self.dtype, self.bound = dtype, min(bound, limits(dtype)[1] / 4)
        self.M = {2: 10, 4: 23, 8: 52}[dtype.itemsize]
        exponents = range(2 ** (8 * dtype.itemsize - 1 - self.M) - 1)
        spacing = [float(self.of(e, 1)) - float(self.of(e, 0)) for e in exponents]
        k = 5 if dtype.itemsize == 2 else 10
        self.step = 2 * self.bound * (1 - 2**-k)
        self.E = sum(each * 2 ** (k + 1) <= self.bound for each in spacing)
        self.limit = float(self.of(self.E - 1, 2**self.M - 1)) if self.E else None
        self.start = {self.E: round(self.limit / self.step) + 1 if self.E else 0}
        self.r = {e: math.floor(self.bound / spacing[e]) for e in exponents[self.E :]}
        for e, r in self.r.items():
            self.start[e + 1] = self.start[e] + (2**self.M - 1 + r) // (2 * r + 1) + 1
        self.greatest = self.start[len(exponents)] - 1

    def of(self, e, m):
        return np.frombuffer(
            (e * 2**self.M + m).to_bytes(self.dtype.itemsize, "little"), self.dtype
        )[0]

    def index(self, x):
        e, m = divmod(int.from_bytes(np.array(abs(x), self.dtype).tobytes(), "little"), 2**self.M)
        if not self.bound:
            return -1 - (e * 2**self.M + m) if np.signbit(x) else e * 2**self.M + m
        if x < 0:
            return -self.index(-x)
        if e < self.E:
            return round(float(x) / self.step)
        return self.start[e] + (m + self.r[e]) // (2 * self.r[e] + 1)

    def value(self, i):
        if i < 0:
            return -self.value(-i if self.bound else -1 - i)
        i = min(i, self.greatest)
        if not self.bound:
            return self.of(*divmod(i, 2**self.M))
        if i < self.start[self.E]:
            return self.dtype.type(min(i * self.step, self.limit))
        e = max(e for e, start in self.start.items() if start <= i)
        return self.of(e, min((i - self.start[e]) * (2 * self.r[e] + 1), 2**self.M - 1))


def grid(dtype, bound):
    return (FloatGrid if dtype.kind == "f" else IntegerGrid)(dtype, bound)


def unpack(packed, size):
    columns = zstandard.ZstdDecompressor().stream_reader(packed).read()
    count = len(columns) // size
    return [int.from_bytes(columns[index::count], "little") for index in range(count)]


def power(u):
    u = clamp(u, -2200, 2200)
    z, p = (u - math.floor(u)) * 0.6931471805599453, 1
    for n in range(12, 0, -1):
        p = 1 + p * z / n
    with np.errstate(over="ignore"):
        return float(np.ldexp(p, math.floor(u)))


def negative(sample, dtype):
    return np.negative(np.array(sample, dtype))


def samples_of(levels, part, dtype):
    file, size = io.BytesIO(part[2:]), dtype.itemsize

    def read(layout):
        return struct.unpack(layout, file.read(struct.calcsize(layout)))

    def wrap(number):
        return int.from_bytes((number % 256**size).to_bytes(size), signed=dtype not in TYPES[:3])

    def nearest(number):
        number = clamp(number, *limits(dtype))
        return dtype.type(number if dtype.kind == "f" else round(number))

    def line(v):
        return nearest(v * step + low)

    if part[1] == 0:
        bound, first = read("<dq")
        points = grid(dtype, bound)
        return [points.value(first + v) for v in levels]
    if part[1] == 2:
        read_number(file)
        sums, points = list(accumulate(unpack(file.read(), size))), grid(dtype, 0)
        return [points.value(wrap(sums[v])) for v in levels]
    if part[1] == 4:
        (step,), count, (offset, start, growth, first) = (
            read("<d"),
            read_number(file),
            read("<dddq"),
        )

        def point(i):
            if i < 0:
                return negative(point(-i), dtype)
            return nearest(i * step if i < count else offset + power(start + (i - count) * growth))

        return [point(first + v) for v in levels]
    low, step = read("<dd")
    if part[1] == 1:
        return [line(v) for v in levels]
    points, rests = grid(dtype, *read("<d")), unpack(file.read(), size)
    return [
        points.value(wrap(points.index(line(v)) + rest))
        for v, rest in zip(levels, rests, strict=True)
    ]


def read_exceptions(part, shape, dtype, planes, decode_model):
    file, size = io.BytesIO(part), dtype.itemsize
    common = [int.from_bytes(file.read(size), "little") for _ in range(file.read(1)[0])]
    packed = file.read(read_number(file))
    listed = iter(unpack(packed, size) if packed else ())
    classes = decode_model(file.read(4).decode(), file.read(), shape, 8, planes, None)
    patterns = [
        common[c - 1] if c <= len(common) else next(listed) for c in classes[classes > 0].tolist()
    ]
    return classes > 0, np.array(patterns, f"<u{size}").view(dtype)


def decode_block(parts, shape, has_alpha, dtype, nodata, planes, decode_model):
    """Also serves for a picture, whose chunks are the `parts`."""
    rows, width, channels = shape
    coded = rows, width, 1 if "GREY" in parts else channels
    flags = holes = None
    if "EXPT" in parts:
        flags, exceptions = read_exceptions(parts["EXPT"], coded, dtype, planes, decode_model)
        holes = flags.all(axis=2)
    (name,) = parts.keys() & {
        "CASC",
        "CAS2",
        "MASK",
        "EDGE",
        "EXCT",
        "PRED",
        "LAYR",
        "MRGD",
        "BNDC",
    }
    bits = 8 * (parts["LEVL"][0] if "LEVL" in parts else dtype.itemsize)
    samples = decode_model(name, parts[name], coded, bits, planes, holes)
    if "LEVL" in parts:
        samples = samples_of(samples.ravel().tolist(), parts["LEVL"], dtype)
    samples = np.array(samples, dtype).reshape(coded)
    if "SIGN" in parts:
        signs = decode_model(parts["SIGN"][:4].decode(), parts["SIGN"][4:], coded, 8, planes, holes)
        samples = np.where(signs, negative(samples, dtype), samples)
    if nodata is not None and np.isfinite(nodata):
        towards = limits(dtype)[bool(nodata < limits(dtype)[1])]
        if dtype.kind == "f":
            samples[samples == nodata] = np.nextafter(nodata, dtype.type(towards))
        else:
            samples[samples == nodata] = int(nodata) + (1 if towards > nodata else -1)
    if "CLIP" in parts:
        least, greatest = np.frombuffer(parts["CLIP"], dtype, 2)
        samples = np.where(samples < least, least, np.where(samples > greatest, greatest, samples))
    if flags is not None:
        samples[flags] = exceptions
    samples = np.broadcast_to(samples, shape)
    if not has_alpha:
        return samples
    alpha = decode_model("EXCT", parts["ALPH"], (rows, width, 1), 8 * dtype.itemsize, 1, None)
    return np.concatenate([samples, alpha.astype(dtype)], axis=2)


def decode(payload, height, width, channels, decode_model):
    file = io.BytesIO(payload)
    dtype = TYPES[file.read(1)[0]]
    axes = [(file.read(1).decode(), read_number(file)) for _ in range(file.read(1)[0])]
    g = read_number(file)
    nodata = next(iter(np.frombuffer(file.read(file.read(1)[0]), dtype)), None)
    in_frame = [
        i for i, (a, _) in enumerate(axes) if a in "YX" or (a == "S" and i == len(axes) - 1)
    ]
    order = [i for i in range(len(axes)) if i not in in_frame] + in_frame
    samples = axes[-1][1] if axes[-1][0] == "S" else 1
    frames = np.zeros([axes[i][1] for i in order], dtype).reshape(-1, height, width, samples)

    def next_block(planes, channels):
        block = io.BytesIO(file.read(read_number(file)))
        parts = {}
        for _ in range(block.read(1)[0]):
            name = block.read(4).decode()
            parts[name] = block.read(read_number(block))
        shape = planes * height, width, 1 if channels < 3 else 3
        image = decode_block(parts, shape, channels % 2 == 0, dtype, nodata, planes, decode_model)
        return image.reshape(planes, height, width, channels)

    colour = channels if channels > 1 else 0
    slab_frames = max(g // max(samples - colour, 1), 1)
    for first in range(0, len(frames), slab_frames):
        slab = frames[first : first + slab_frames]
        if colour:
            slab[..., :colour] = next_block(len(slab), colour)
        bands = [frame[..., band] for frame in slab for band in range(colour, samples)]
        for start in range(0, len(bands), g):
            some = bands[start : start + g]
            for band, plane in zip(some, next_block(len(some), 1), strict=True):
                band[...] = plane[..., 0]
    assert not file.read()
    return frames.reshape([axes[i][1] for i in order]).transpose(np.argsort(order))
