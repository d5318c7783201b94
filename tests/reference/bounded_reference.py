"""A slow, plain decoder of the BNDC chunk that follows format_spec.md line by line."""

import io
from collections import defaultdict

import cascade_reference
import numpy as np
from coder_reference import Counter, read_number
from exact_reference import Bits, clamp


class Stream(Bits):
    def __init__(self, stream):
        super().__init__(stream)
        self.counters = defaultdict(Counter)

    def number(self, use):
        n, v = 0, 1
        while n < 17 and self.counted(self.counters[use, n]):
            n += 1
        for _ in range(n):
            v = 2 * v + self.bit()
        return v - 1

    def signed_number(self, use):
        size = self.number(use)
        return -size if size and self.bit() else size


def correct(stream, b, limit, rough, cascade, holes, references):
    height, width = rough.shape
    signs, moves, density = defaultdict(int), defaultdict(int), defaultdict(int)
    levels = np.zeros_like(rough)

    def near_sample(image, down, right):
        return int(image[clamp(y + down, 0, height - 1), clamp(x + right, 0, width - 1)])

    def peak(image, r):
        beside = (0, -r), (0, r), (-r, 0), (r, 0)
        return 4 * int(image[y, x]) - sum(near_sample(image, *o) for o in beside)

    def roughness(image):
        pairs = (
            near_sample(image, i, j) + near_sample(image, -i, -j)
            for i, j in ((0, 2), (2, 0), (1, 1), (1, -1))
        )
        return sum(abs(2 * int(image[y, x]) - pair) for pair in pairs) >> 1

    def grade(v):
        return min((abs(v) * (2**24 // b) >> 20).bit_length(), 7)

    def signed(v):
        return -grade(v) if v < 0 else grade(v)

    def s(down, right):
        return lean * signs[y + down, x + right]

    def ask(q):
        near = s(0, -1), s(-1, 0)
        ring = near, s(-1, -1), s(-1, 1)
        crowd = density[x - 2] + 2 * (density[x - 1] + density[x] + density[x + 1]) + density[x + 2]
        crowd, moved, top = (
            (crowd >> 5).bit_length(),
            signed(lean * around),
            signed(lean * peak(rough, 1)),
        )
        u = lean * (near_sample(rough, 0, 1) - near_sample(rough, 0, -1))
        v = lean * (near_sample(rough, 1, 0) - near_sample(rough, -1, 0))
        coast = any(near_sample(holes, *o) for o in ((0, -1), (0, 1), (-1, 0), (1, 0)))
        earlier = tuple(lean * each[y, x] for each in references) or (0, 0)
        contexts = [
            (ring, grade(roughness(rough))),
            (ring, s(0, -2), s(-2, 0), s(-1, 2)),
            (near, crowd, grade(roughness(rough))),
            (near, top, signed(lean * peak(rough, 2) >> 1)),
            (near, earlier, coast, signed(lean * peak(cascade, 1))),
            (ring, u < 0, v < 0, abs(u) > abs(v), min(grade(abs(u) + abs(v) >> 2), 5)),
            (moved, crowd, grade(roughness(cascade))),
            (moved, top),
        ]
        return stream.mixed([(q, each) for each in contexts], (q, (pull != 0) + (abs(pull) > 2)))

    for y, x in np.ndindex(height, width):
        around = moves[y - 1, x] + moves[y, x - 1]
        level, sign = limit(int(rough[y, x]) + int(5 * around / 16)), 0
        pull = 2 * (signs[y, x - 1] + signs[y - 1, x]) + signs[y - 1, x - 1] + signs[y - 1, x + 1]
        lean = -1 if pull < 0 or (pull == 0 and peak(rough, 1) < 0) else 1
        if not holes[y, x] and ask(0):
            sign = -lean if ask(1) else lean
            count = 2 + stream.number("count") if ask(2) else 1
            level = limit(level + sign * (b + (5 * b >> 3) + 1 + (count - 1) * (2 * b + 1)))
        levels[y, x], signs[y, x], moves[y, x] = level, sign, level - int(rough[y, x])
        density[x] += 4096 * abs(sign) - density[x] >> 3
    return levels, signs


def decode(payload, rows, width, channels, planes, holes):
    file, height = io.BytesIO(payload), rows // planes
    b, least, greatest, depth = (
        read_number(file),
        read_number(file),
        read_number(file),
        file.read(1)[0],
    )
    cascades = [file.read(read_number(file)) for _ in range(depth + 1)]
    stream, means, signs = Stream(file.read()), {}, {}
    levels = np.zeros((planes, height, width, channels), np.int64)
    holes = np.zeros(levels.shape[:3], bool) if holes is None else holes.reshape(levels.shape[:3])

    def limit(v):
        return clamp(v, least, greatest)

    for k, cascade in enumerate(cascades):
        d, gain, tilt = 2 ** (depth - k), 128, 0
        own = range(d, planes, 2 * d) if k else range(0, planes, d)
        references = {
            p: (p - d, p + d if p + d < planes else max(p - 3 * d, 0)) if k else () for p in own
        }
        for p in own:
            expected = (
                sum(means[each] for each in references[p]) >> 1 if k else means.get(p - d, least)
            )
            levels[p] = means[p] = limit(expected + (b // 4 + 1) * stream.signed_number("mean"))
            if k:
                gain = clamp(gain + stream.signed_number("gain"), -4096, 4096)
                tilt = clamp(tilt + stream.signed_number("tilt"), -256, 256)
                one, other = (levels[each] - means[each] for each in references[p])
                total = (gain - 16 * tilt) * one + (gain + 16 * tilt) * other
                levels[p] = (means[p] + (total + 128 >> 8)).clip(least, greatest)
        picture, offset = np.zeros((len(own), height, width, channels), np.int64), 0
        if cascade:
            shape = len(own) * height, width, channels
            picture += np.reshape(
                cascade_reference.decode_payload(cascade, False, *shape, 65535)[0], picture.shape
            )
            offset = read_number(io.BytesIO(cascade[4:]))
        for p, added in zip(own, picture, strict=True):
            rough = (levels[p] + added - offset).clip(least, greatest)
            for c in range(channels):
                earlier = [signs[each, c] for each in references[p]]
                levels[p, ..., c], signs[p, c] = correct(
                    stream, b, limit, rough[..., c], added[..., c], holes[p], earlier
                )
    return levels.reshape(rows, width, channels)
