"""A slow, plain decoder of the single-mask chunk that follows format_spec.md line by line."""

import io
import math
import struct
from collections import defaultdict

import numpy as np
from coder_reference import ArithmeticDecoder, read_number
from direct_solve import direct_solve


def signed(stream):
    n = read_number(stream)
    return -(n + 1) // 2 if n % 2 else n // 2


def div(a, b):
    return a // b if a >= 0 else -(-a // b)


def clamp(n, limit):
    return max(-limit, min(limit, n))


def lg(n):
    e = n.bit_length() - 1
    return 256 * (e - 1) + ((n << 8) >> e)


def probability(z):
    a = min(abs(z), 2815)
    q = 2**24 // (((256 + (a & 255)) << (a >> 8)) + 256)
    return q if z < 0 else 65536 - q


def patch(points, x, y):
    around = [(x + dx, y + dy) in points for dy in range(-2, 3) for dx in range(-2, 3)]
    return sum(bit << (24 - place) for place, bit in enumerate(around))


def mask_contexts(h, previous_patch):
    r = {d: h[d] & (15 if d < 0 else 7) for d in range(-5, 6)}
    c = math.isqrt(4 * sum(bits.bit_count() for bits in h.values()))
    return [
        *r.values(),
        sum(r[d].bit_count() for d in range(-3, 4)),
        c,
        (h[-1] & 3) + 4 * (h[0] & 1) + 8 * (h[1] & 1) + 16 * (c // 4),
        (h[-1] & 7) + 8 * (h[0] & 3) + 32 * (h[1] & 3) + 128 * (h[-2] & 3) + 512 * (h[2] & 1),
        (previous_patch >> 12 & 1) + 2 * (previous_patch & 4095).bit_count(),
    ]


def read_masks(reader, count, height, width):
    """Each mask as a dictionary whose keys are its points (x, y), in raster order."""
    terms, evidence, points = defaultdict(int), defaultdict(int), {}
    for _ in range(count):
        previous, points, columns = points, {}, defaultdict(int)
        for y, x in np.ndindex(height, width):
            h = {d: columns[x + d] for d in range(-7, 8)}
            keys = list(enumerate(mask_contexts(h, patch(previous, x, y))))
            p = probability(div(sum(terms[key] for key in keys), 256))
            bit = reader.bit(p)
            for key in keys:
                evidence[key] = min(evidence[key] + (p * (65536 - p) >> 20), 2**20)
                change = div(5120 * (65536 * bit - p), evidence[key] + 12288)
                terms[key] = clamp(terms[key] + change, 2**21)
            columns[x] = (columns[x] << 1 | bit) & 255
            if bit:
                points[x, y] = True
        yield points


def neighbours_of(columns, x, y, own_patch, before, top):
    """Lists of their value, miss, close and wide."""
    found, nearest = [], 2048
    for dx in sorted(range(-32, 33), key=abs):
        if dx**2 > 4 * nearest + 64:
            break
        if x + dx not in columns or y - columns[x + dx][0] > 32:
            continue
        row, index, miss, its_patch, its_before = columns[x + dx]
        d = dx**2 + (y - row) ** 2
        nearest = min(nearest, d)
        rise, apart = 0, 128
        if None not in (before, its_before):
            rise, apart = before - its_before, abs(before - its_before) + 2
        w = 2 ** (44 - 3 * (own_patch ^ its_patch).bit_count() // 4) // (d * apart)
        found.append((max(0, min(top, index + rise)), miss, w // d + 1, w + 1))
    values, misses, *weights = zip(*found or [(top // 2, top // 4, 1, 1)], strict=True)
    return values, misses, *([1024 * w // sum(kind) for w in kind] for kind in weights)


def distributions(k, mean, doubt, values, close, wide):
    def bump(k, s):
        return div(2**30 * (16 * k - 8), abs(16 * k - 8) + s + 4)

    return (
        bump(k - mean, doubt // 2),
        sum(w * bump(k - v, doubt // 16) for w, v in zip(close, values, strict=True)),
        sum(w * bump(k - v, doubt // 4) for w, v in zip(wide, values, strict=True)),
    )


def read_index(reader, weights, histograms, top, outlook):
    lo, hi, node = 0, top + 1, 1
    for place in range(15, -1, -1):
        mid = lo + 2**place
        if mid > top:
            continue
        masses = zip(*(distributions(k, *outlook) for k in (lo, mid, hi)), strict=True)
        o = [lg(c - b + 1) - lg(b - a + 1) for a, b, c in masses]
        o += [lg(h[2 * node + 1]) - lg(h[2 * node]) if node < 256 else 0 for h in histograms]
        p = probability(div(sum(weights[place][i] * o[i] for i in range(5)), 65536))
        bit = reader.bit(p)
        lo, hi = (mid, hi) if bit else (lo, mid)
        for i in range(5):
            change = div((65536 * bit - p) * o[i], 24576)
            weights[place][i] = clamp(weights[place][i] + change, 2**20)
        if node < 256:
            node = 2 * node + bit
            for count in histograms:
                count[node] += 1
                if count[node] == 1024:
                    count[node], count[node ^ 1] = 512, (count[node ^ 1] + 1) // 2
    return lo


def read_channel(reader, points, previous, top):
    weights = defaultdict(lambda: [16384] * 5)
    a, b = defaultdict(lambda: [2] * 512), defaultdict(lambda: [2] * 512)
    columns, indices = {}, {}
    for x, y in points:
        own_patch, before = patch(points, x, y), previous.get((x, y))
        values, misses, close, wide = neighbours_of(columns, x, y, own_patch, before, top)
        total, weighed = sum(close), list(zip(close, values, misses, strict=True))
        mean = (sum(w * v for w, v, _ in weighed) + total // 2) // total
        doubt = 16 * sum(w * (abs(v - mean) + miss) for w, v, miss in weighed) // total
        histograms = a[own_patch.bit_count() // 2], b[8 * mean // (top + 1)]
        index = read_index(reader, weights, histograms, top, (mean, doubt, values, close, wide))
        indices[x, y] = index
        columns[x] = y, index, abs(index - mean), own_patch, before
    return indices


def decode(payload, height, width, channels, bits):
    """The exact solution's samples, and the tolerance."""
    stream = io.BytesIO(payload)
    separate, pde = divmod(stream.read(1)[0], 4)
    alpha = struct.unpack("<f", stream.read(4))[0] if pde != 2 else math.inf
    dt = struct.unpack("<f", stream.read(4))[0] if pde == 1 else 1
    steps = read_number(stream) if pde == 1 else 1
    low, high, top = signed(stream), signed(stream), read_number(stream)
    mask_reader = ArithmeticDecoder(stream.read(read_number(stream)))
    masks = list(read_masks(mask_reader, 1 + 2 * separate, height, width))
    reader, indices, planes = ArithmeticDecoder(stream.read()), {}, []
    for channel in range(channels):
        indices = read_channel(reader, masks[channel * separate], indices, top)
        mask = np.array([[(x, y) in indices for x in range(width)] for y in range(height)])
        values = [low + index * (high - low) / max(top, 1) for index in indices.values()]
        planes.append(direct_solve(mask, values, 1 / (alpha * dt), steps))
    samples = np.rint(np.dstack(planes)).clip(0, 2**bits - 1)
    return samples, 1 + max(abs(low), abs(high)) // 2048
