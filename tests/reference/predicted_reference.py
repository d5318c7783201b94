"""A slow decoder of the chunk `PRED` that follows format_spec.md line by line."""

import io
import itertools
import math
from collections import defaultdict

import numpy as np
import zstandard
from coder_reference import ArithmeticDecoder, Counter, read_number
from exact_reference import clamp
from learned_reference import Learned, log

LEVEL = (0, 0, 0)
TAPS = [(0, 0, -2), (0, 0, -3), *itertools.product([0], range(-6, 0), range(-6, 7))]
TAPS += itertools.product([1], range(-2, 3), range(-2, 3))
TAPS += itertools.product([2], range(-1, 2), range(-1, 2))
TAPS = [tap for tap in TAPS if tap[1:] != (0, -1)] + [LEVEL]


class Choices(ArithmeticDecoder):
    def choice(self, shares):
        unit, starts = self.range // sum(shares), [0, *itertools.accumulate(shares)]
        i = max(i for i in range(len(shares)) if unit * starts[i] <= self.code)
        self.narrow(unit * starts[i], unit * shares[i])
        return i

    def below(self, n):
        number = 0
        while n > 1:
            rest = max((n - 1).bit_length() - 12, 0)
            piece = self.choice([1] * ((n - 1 >> rest) + 1)) << rest
            number, n = number + piece, min(n - piece, 1 << rest)
        return number


class Quick:
    def __init__(self, tile):
        self.tile, self.end, self.sizes = tile, len(tile.bits.stream), defaultdict(int)
        self.state = (self.word() << 32) + self.word()
        start = [*itertools.accumulate(range(15), lambda b, _: 5 * b >> 3, initial=2**15), 0]
        self.bounds = defaultdict(lambda: (start, 0))

    def word(self):
        self.end -= 4
        return int.from_bytes(self.tile.bits.stream[self.end : self.end + 4], "little")

    def token(self, context):
        (b, seen), slot = self.bounds[context], self.state % 2**15
        t = next(t for t in range(16) if b[t + 1] <= slot < b[t])
        self.state = (b[t] - b[t + 1]) * (self.state >> 15) + slot - b[t + 1]
        rate = (seen + 3).bit_length()
        moved = [b[i] + (16 - i + 32752 * (i <= t) - b[i] >> rate) for i in range(1, 17)]
        self.bounds[context] = [b[0], *moved], min(seen + 1, 61)
        return t

    def bits(self, n):
        if n > 16:
            return self.bits(16) + (self.bits(n - 16) << 16)
        self.state, bits = divmod(self.state, 2**n)
        if self.state < 2**31:
            self.state = (self.state << 32) + self.word()
        return bits

    def start_row(self):
        z, width = self.sizes, self.tile.width
        z[-2], z[-1], z[width] = z[0], z[0], z[width - 1]

    def size(self, y, x):
        z = self.sizes
        return 2 * z[x - 1] + (z[x] + z[x + 1] if y else z[x - 2] + z[x - 1]) >> 2

    def pass_over(self, y, x, skipped):
        self.sizes[x] = 0 if skipped else self.size(y, x)

    def sample(self, p, y, x, prediction, channel, top):
        size = self.size(y, x)
        level = size >> 6
        t = self.token((channel, min(level, 8 + level % 4)))
        bits = [clamp(level - 4 >> 2, 0, 23) + (0 if i < 8 else (i >> 1) - 2) for i in range(16)]
        least = sum(2**n for n in bits[:t])
        n = bits[t] if t < 15 else self.bits(5)
        rank = (least if t < 15 else 2**n) + self.bits(n)
        away = -1 - (rank >> 1) if rank % 2 else rank >> 1
        self.sizes[x] = size + (3 * (log(1 + least + (2 ** bits[t] >> 1)) - size) >> 3)
        step = 1 + away if prediction % 2**20 >= 2**19 else -away
        return min(((prediction >> 20) + step) % 2**32, top)

    def has_ended(self):
        return self.state == 2**31 and self.end == self.tile.bits.taken


class Tile:
    def __init__(self, method, stream, holes, tops):
        self.bits, self.holes, self.counters = Choices(stream), holes, defaultdict(Counter)
        frames, self.height, self.width = holes.shape
        self.planes = np.zeros((frames * len(tops), self.height, self.width), int).tolist()
        self.tops = [1 + self.bits.below(top) for top in tops]
        self.coder = Quick(self) if method == 3 else Learned(self, 16 * (method - 4))
        self.filters, self.skipped = {}, 0

    def at(self, p, y, x):
        y = clamp(y, 0, self.height - 1)
        if x >= 0:
            return self.planes[p][y][min(x, self.width - 1)]
        return self.planes[p][y - 1][0] if y else self.planes[p - 1][0][0] if p else 0

    def counted(self, *name):
        return self.bits.counted(self.counters[name])

    def read_filter(self, f):
        weights = {}
        if self.counted("any weight"):
            shift = self.bits.below(16)
            for back, dy, dx in TAPS:
                n, is_had = 0, back <= f >> 1 and not (f % 2 and dy < 0)
                while is_had and n + shift < 26 and self.counted("longer", n):
                    n += 1
                if n:
                    weight = 2 ** (n - 1) + self.bits.below(2 ** (n - 1)) << shift
                    weights[back, dy, dx] = -weight if self.bits.below(2) else weight
        return weights, self.bits.below(2**24) if LEVEL in weights else 0

    def read(self):
        channels = len(self.tops)
        for p, y in itertools.product(range(len(self.planes)), range(self.height)):
            f = 2 * (p if p < 2 else 2 + p % channels) + (y == 0)
            if f not in self.filters:
                self.filters[f] = self.read_filter(f)
            self.coder.start_row()
            for a in range(0, self.width, 16):
                self.read_span(p, y, a, min(a + 16, self.width), *self.filters[f])
        assert self.coder.has_ended()
        return np.reshape(self.planes, (-1, channels, self.height, self.width)).transpose(
            0, 2, 3, 1
        )

    def read_span(self, p, y, a, b, weights, level):
        at, (frame, channel), skip = self.at, divmod(p, len(self.tops)), 0
        holes = self.holes[frame]
        if y == 0 or all(at(p, y - 1, x) == at(p, y, a - 1) for x in range(a, b + 1)):
            skip = 1 - self.counted("uneven", y == 0, self.skipped)
        self.skipped = (2 * self.skipped + skip) % 8
        for x in range(a, b):
            west = at(p, y, x - 1)
            prediction = west << 20
            for (back, dy, dx), weight in weights.items():
                value = level if (back, dy, dx) == LEVEL else at(p - back, y + dy, x + dx)
                prediction += weight * (value - at(p - back, y, x - 1))
            if skip or holes[y, x]:
                limits = sorted((west, at(p, y - 1, x) if y else west))
                if x and y and not (holes[y, x - 1] or holes[y - 1, x]):
                    limits = 0, self.tops[channel]
                sample = west if skip else clamp(prediction + 2**19 >> 20, *limits)
                self.coder.pass_over(y, x, skip)
            else:
                sample = self.coder.sample(p, y, x, prediction, channel, self.tops[channel])
            self.planes[p][y][x] = sample


def unpack(stream, shape, tops):
    dtype = "u1" if max(tops) < 2**8 else "<u2" if max(tops) < 2**16 else "<u4"
    block = np.frombuffer(zstandard.decompress(stream[1:]), dtype).reshape(-1, shape[2], len(tops))
    for bit, axis in (1, 1), (2, 0):
        block = block.cumsum(axis, dtype) if stream[0] & bit else block
    return block.reshape(*shape, -1)


def decode(payload, height, width, channels, bits, frames=1, holes=None, tile_samples=2**19):
    file, maximum = io.BytesIO(payload), 2 ** min(bits, 24) - 1
    flags, tables = file.read(1)[0], []
    if flags & 8:
        read_number(file)
    for _ in range(flags & 3):
        no_holes = np.zeros((1, 1, read_number(file)), bool)
        gaps = Tile(4, file.read(read_number(file)), no_holes, [maximum]).read()
        tables.append(np.cumsum(gaps + 1) - 1)
    tops = [len(table) - 1 for table in tables] or [maximum] * channels
    shape = (frames, height // frames, width)
    holes = np.zeros(shape, bool) if holes is None else holes.reshape(shape)
    stack, sides = np.zeros((*shape, channels), int), list(shape)
    while math.prod(sides) * channels > tile_samples:
        sides[sides.index(max(sides))] = (max(sides) + 1) // 2
    corners = itertools.product(*(range(0, shape[axis], sides[axis]) for axis in range(3)))
    for corner in corners if any(tops) else ():
        place = tuple(slice(corner[axis], corner[axis] + sides[axis]) for axis in range(3))
        method, stream = file.read(1)[0], file.read(read_number(file))
        if method == 2:
            stack[place] = unpack(stream, holes[place].shape, tops)
        else:
            stack[place] = Tile(method, stream, holes[place], tops).read()
    assert not file.read()
    for channel, table in enumerate(tables):
        stack[..., channel] = table[np.minimum(stack[..., channel], len(table) - 1)]
    pixels = stack.reshape(height, width, channels)
    return pixels[..., [1, 0, 2]] if channels == 3 else pixels
