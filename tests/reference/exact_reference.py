"""A slow decoder of the exact model that follows format_spec.md line by line."""

import bisect
import io
from collections import defaultdict

import numpy as np
import zstandard
from coder_reference import ArithmeticDecoder, Counter, read_number

W, N, NW, NE, WW, NN = range(6)
OFFSETS = [(0, -1), (-1, 0), (-1, -1), (-1, 1), (0, -2), (-2, 0)]
OFFSETS += [(-1, -2), (-2, -1), (-2, 1), (-1, 2), (-2, -2), (-2, 2)]
NO_RECORD = ([0] * 7, 0, 0)


def curves():
    squash, odds = {}, 2**32
    for i in range(3072):
        squash[i] = 2**48 // (2**32 + odds)
        squash[-i] = 65536 - squash[i]
        odds = odds * 4278222805 >> 32
    rising = [squash[t] for t in range(-3071, 3072)]
    return squash, [bisect.bisect_left(rising, 16 * i + 8) - 3071 for i in range(4096)]


SQUASH, STRETCH = curves()


def clamp(value, low, high):
    return min(max(value, low), high)


def hashed(state, value):
    return ((state ^ state >> 32) + value + 1) * 0x9E3779B97F4A7C15 % 2**64


def s(pixel, channel):
    return pixel >> 16 * channel & 0xFFFF


class Bits(ArithmeticDecoder):
    def __init__(self, stream):
        super().__init__(stream)
        self.estimates = defaultdict(lambda: (0, 0))
        self.weights = defaultdict(lambda: ([0] * 8, 0))

    def mixed(self, contexts, weight_set):
        offsets, uses = self.weights[weight_set]
        t = [STRETCH[2048 + (self.estimates[name][0] >> 10)] for name in enumerate(contexts)]
        p = SQUASH[clamp(sum((10240 + offsets[i]) * t[i] for i in range(8)) >> 16, -3071, 3071)]
        bit = self.bit(p)
        error = (65536 * bit - p) * (10 + (32 >> (uses >> 9))) >> 6
        offsets = [
            clamp(offsets[i] + (error * t[i] + 8192 >> 14), -(2**20), 2**20) for i in range(8)
        ]
        self.weights[weight_set] = offsets, min(uses + 1, 4096)
        for name in enumerate(contexts):
            lean, seen = self.estimates[name]
            lean += ((2**21 - 1 if bit else -(2**21)) - lean) * (65536 // (seen + 2)) + 32768 >> 16
            self.estimates[name] = lean, min(seen + 1, 1023)
        return bit


class Strip:
    def __init__(self, stream, width, tops, max_error, as_symbols):
        self.bits, self.width, self.tops, self.max_error = Bits(stream), width, tops, max_error
        self.code_pixel = self.symbol if as_symbols else self.numbers
        self.canvas, self.places, self.records = defaultdict(int), {}, {}
        self.steps = [dy * (width + 4) + dx for dy, dx in OFFSETS]
        self.column_distance = [0] * width
        self.filters = [[[0] * 26, [0] * 26] for _ in tops]
        self.recalls = defaultdict(lambda: (0, 0))
        self.same_row, self.same_pixel = defaultdict(Counter), defaultdict(Counter)
        self.distance, self.run, self.coded_rows = 1, 0, 0

    def block(self, rows):
        canvas, width, stride, repeated, pixels = self.canvas, self.width, self.width + 4, 0, []
        for y in range(rows):
            start = 1 + (y + 2) * stride + 2
            canvas[start - 1] = canvas[start - 2] = canvas[start - stride]
            repeated = y and self.bits.counted(self.same_row[repeated])
            for p in range(start, start + width):
                for column in range(p, p + 3) if y == 0 else ():
                    canvas[column - stride] = canvas[column - 2 * stride] = canvas[p - 1]
                canvas[p] = canvas[p - stride] if repeated else self.pixel(p, p - start)
                pixels.append([s(canvas[p], c) for c in range(len(self.tops))])
            canvas[start + width] = canvas[start + width + 1] = canvas[start + width - 1]
            self.coded_rows += not repeated
        assert self.bits.taken == len(self.bits.stream) + 3
        return np.reshape(pixels, (rows, width, -1))

    def likeness(self, p, distance):
        agree = [self.canvas[p + step] == self.canvas[p - distance + step] for step in self.steps]
        return sum(agree) + sum(agree[:4]) if agree[W] or agree[N] else 0

    def pixel(self, p, x):
        self.around, self.hashes = [self.canvas[p + step] for step in self.steps], [0]
        for neighbour in self.around:
            self.hashes.append(hashed(self.hashes[-1], neighbour))
        if self.likeness(p, self.distance) < 16:
            distances = [self.distance, self.column_distance[x]]
            for key in ("a", self.hashes[12] >> 46), ("b", self.hashes[4] >> 46):
                distances.append(p - self.places.get(key, p))
                self.places[key] = p
            self.distance = max(filter(None, distances), key=lambda d: self.likeness(p, d))
        self.column_distance[x] = self.distance
        score, match = self.likeness(p, self.distance), self.canvas[p - self.distance]
        flat = score == 16 and self.around[:6] == [match] * 6
        if flat or (score == 16 and self.run >= 32):
            if self.bits.counted(self.same_pixel[self.run.bit_length(), flat]):
                self.run += not flat
                return match
            score = 0
        pixel = self.code_pixel(x, match, score)
        self.run = self.run + 1 if pixel == match else 0
        return pixel

    def symbol(self, x, match, score):
        keys = [self.hashes[count] for count in (0, 1, 2, 4, 6, 12)]
        keys += [hashed(0, self.around[N]), hashed(hashed(0, match), score)]
        node, length = 1, self.tops[0].bit_length()
        for place in reversed(range(length)):
            slots = [key >> 46 ^ node for key in keys]
            known = sum(self.bits.estimates[i, slots[i]][1] > 0 for i in (3, 5))
            node = 2 * node + self.bits.mixed(slots, (place, known))
        return min(node - 2**length, self.tops[0])

    def numbers(self, x, match, score):
        known = 0
        for c in range(len(self.tops)):
            known |= self.sample(x, c, known, match, score) << 16 * c
        return known

    def guesses(self, c, known):
        around = self.around
        v = [s(q, c) + (s(known, c - 1) - s(q, c - 1) if c else 0) for q in around]
        taps = [2 * value - v[W] - v[N] for value in v]
        for e in range(c):
            taps += [2 * s(q, e) - s(around[W], e) - s(around[N], e) for q in [*around[:6], known]]
        sums = [sum(weights[j] * tap for j, tap in enumerate(taps)) for weights in self.filters[c]]
        g = [8 * (v[W] + v[N]) + (total >> 17) for total in sums]
        g += [16 * v[W], 16 * v[N], 16 * (v[W] + v[N] - v[NW]), 16 * (v[W] + v[NE] - v[N])]
        g += [8 * (s(around[W], c) + s(around[N], c)) if c else 16 * (2 * v[N] - v[NN])]
        return taps, [clamp(guess, 0, 16 * self.tops[c]) for guess in g]

    def sample(self, x, c, known, match, score):
        y, top, step, around = self.coded_rows, self.tops[c], 2 * self.max_error + 1, self.around
        close = [self.records.get((y + dy, x + dx, c), NO_RECORD) for dy, dx in OFFSETS[:6]]
        misses, e, wides = zip(*close, strict=True)
        taps, g = self.guesses(c, known)
        m = [16 + sum(miss[k] for miss in misses + misses[:2]) for k in range(7)]
        w = [((min(m) << 8) // m[k]) ** 2 * (2 if k < 2 else 1) for k in range(7)]
        blend = (sum(w[k] * g[k] for k in range(7)) + sum(w) // 2) // sum(w)
        wide = wides[W] + wides[N] + wides[NE] + wides[WW] >> 2
        centre = blend + 8 >> 4
        sign = -1 if blend < 16 * centre else 1

        before = self.records[y, x, c - 1][1] if c else e[NE]
        first = self.records[y, x, 0][1] if c == 2 else e[NW]
        spread = sum(abs(guess - blend) for guess in g[2:6])
        nearest = abs(e[W]) + abs(e[N]) + abs(before)
        expected = 8 * nearest + 3 * sum(map(abs, e[2:])) + spread + 16 * wide >> 6
        likely = min((expected // step >> 4).bit_length(), 15)

        def level(a):
            b = (a // step >> 3).bit_length()
            return 4 * b + (a // step >> b)

        def grade(a):
            count = sum(k * (expected + 4 * step) < 4 * abs(a) for k in (1, 3, 6, 12))
            return -count if sign * a < 0 else count

        slot = c, (hashed(0, known) if c else self.hashes[2]) >> 48
        recalled, repeats = self.recalls[slot]
        alike = around[W] == around[NW], around[N] == around[NW], around[N] == around[NE]
        own = level(expected)
        contexts = [
            (score >> 1, min(likely, 3)),
            (alike, repeats),
            (own, abs(blend - 16 * centre) >> 1),
            (likely, grade(e[W]), grade(e[N])),
            (likely, grade(before), grade(first)),
            (likely, grade(2 * (g[0] - blend)), grade(2 * (g[1] - blend))),
            (likely, (63 * centre + top) // (top + 1), sign),
            (likely, clamp(level(wide) - own, -5, 5), clamp(level(spread >> 2) - own >> 1, -5, 5)),
        ]

        def residual_of(pixel, in_race=True):
            d = sign * (s(pixel, c) - centre)
            size = (abs(d) + self.max_error) // step
            return (size if d > 0 else -size) if in_race and pixel % 65536**c == known else None

        hints = [residual_of(match, score >= 8), residual_of(known | recalled << 16 * c, repeats)]
        hints += [residual_of(around[W]), residual_of(around[N])]
        sample = clamp(centre + sign * self.residual(c, contexts, hints, likely) * step, 0, top)

        self.recalls[slot] = sample, min(repeats + 1, 4) if sample == recalled else 1
        error = 16 * sample - blend
        miss = [abs(16 * sample - guess) for guess in g]
        self.records[y, x, c] = miss, error, wide + (abs(error) - wide >> 2)
        inverse = 2**44 // (512 + sum(tap * tap for tap in taps))
        for f, weights in enumerate(self.filters[c]):
            gain = clamp((16 * sample - g[f]) * inverse >> 18 + 3 * f, -(2**30), 2**30)
            for j, tap in enumerate(taps):
                weights[j] = clamp(weights[j] + (gain * tap + 2048 >> 12), -(2**23), 2**23)
        return sample

    def residual(self, c, contexts, hints, likely):
        def ask(kind, question):
            state = tuple(None if hint is None else question(hint) for hint in hints)
            names = [(c, kind, name, i < 2 and state) for i, name in enumerate(contexts)]
            answer = self.bits.mixed(names, (c, kind, state == (None,) * 4, state[0] is None))
            hints[:] = [hints[i] if state[i] == answer else None for i in range(4)]
            return answer

        n = likely
        while n < 16 and ask(min(n - likely, 5), lambda r, n=n: r.bit_length() > n):
            n += 1
        while 0 < n <= likely and ask(6 + min(likely - n, 2), lambda r, n=n: r.bit_length() < n):
            n -= 1
        if n == 0:
            return 0
        negative, size = ask(9 + (n > 1), lambda r: r < 0), 1
        kinds = [11 + clamp(n - likely, 0, 2), 14] + [15] * 13
        for kind, place in zip(kinds, reversed(range(n - 1)), strict=False):
            size = 2 * size + ask(kind, lambda r, place=place: abs(r) >> place & 1)
        return -size if negative else size


def unpack(stream, rows, width, tops):
    dtype = "u1" if max(tops) < 256 else "<u2"
    block = np.frombuffer(zstandard.decompress(stream[1:]), dtype).reshape(rows, width, -1)
    block = block.cumsum(1, dtype) if stream[0] & 1 else block
    return block.cumsum(0, dtype) if stream[0] & 2 else block


def decode(payload, height, width, channels, bits):
    file, highest = io.BytesIO(payload), 2**bits - 1
    flags = file.read(1)[0]
    max_error = read_number(file) if flags & 8 else 0
    tables = []
    for _ in range(flags & 3):
        length, stream = read_number(file), file.read(read_number(file))
        row = Strip(stream, length, [highest] * (channels if flags & 4 else 1), 0, False).block(1)[
            0
        ]
        tables.append(row if flags & 4 else (row + 1).cumsum(0) - 1)
    tops = [len(table) - 1 for table in tables] or [highest] * channels
    block = np.zeros((height, width, len(tops)), int)
    count = max(-(-width * height // 2**19), 2 if width * height >= 2**17 else 1)
    rows = -(-height // count)
    for first in range(0, height, rows) if any(tops) else ():
        method, stream = file.read(1)[0], file.read(read_number(file))
        part = block[first : first + rows]
        if method == 2:
            part[...] = unpack(stream, len(part), width, tops)
        else:
            part[...] = Strip(stream, width, tops, max_error, method == 1).block(len(part))
    assert not file.read()
    if tables:
        block = np.dstack([table[block[..., c]] for c, table in enumerate(tables)])
    return block[..., [1, 0, 2]] if channels == 3 else block
