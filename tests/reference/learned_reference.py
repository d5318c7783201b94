"""The learned coder of format_spec.md, for `predicted_reference`."""

from collections import defaultdict

import numpy as np
from exact_reference import NE, OFFSETS, SQUASH, STRETCH, N, W, clamp


def log(v):
    return 256 * (v.bit_length() - 2) + (v << 9 >> v.bit_length())


def sq(t):
    return SQUASH[clamp(t, -3071, 3071)]


def total(values):
    return sum(map(abs, values))


def normalised(values, u):
    k = max(u.bit_length() - 10, 0)
    return [
        clamp(v >> k, -16 * (u >> k), 16 * (u >> k)) * (2**23 // (u >> k)) >> 16 for v in values
    ]


class Network:
    def __init__(self, hidden):
        r, links = 1, []
        for _ in range(48 * hidden):
            r = (1664525 * r + 1013904223) % 2**32
            links.append((r >> 21) - 1024)
        self.links, self.age = np.array(links, np.int64).reshape(hidden, 48), 0
        self.weights, self.ages = {}, defaultdict(int)
        self.logits, self.scores = defaultdict(int), defaultdict(int)

    def think(self, features):
        self.features = np.clip(np.array(features, np.int64), -2047, 2047)
        self.hidden = np.clip(self.links @ self.features >> 13, 0, 2047)
        self.gradients = 0 * self.hidden

    def output(self, head, inputs):
        inputs = np.append(self.hidden, inputs)
        return int((self.weights.setdefault(head, 0 * inputs) >> 6) @ inputs) >> 12

    def correct(self, head, inputs, error, gain):
        step = error * gain * (8 + 128000 // (1000 + self.ages[head])) >> 14
        self.ages[head] = min(self.ages[head] + 1, 2**20)
        self.gradients += (self.weights[head][: len(self.hidden)] >> 8) * error
        moved = self.weights[head] + (step * np.append(self.hidden, inputs) + 512 >> 10)
        self.weights[head] = np.clip(moved, 1 - 2**19, 2**19 - 1)

    def learn(self):
        rate, self.age = 16 + 960000 // (20000 + self.age), min(self.age + 1, 2**20)
        steps = np.clip(self.gradients * rate >> 14, -32767, 32767) * (self.hidden > 0)
        moved = self.links + (np.outer(steps, self.features) + 2**14 >> 15)
        self.links = np.clip(moved, -16383, 16383)


class Learned:
    def __init__(self, tile, hidden):
        self.tile, self.bits, self.networks = tile, tile.bits, defaultdict(lambda: Network(hidden))
        self.error, self.offset, self.size, self.bias = (defaultdict(int) for _ in range(4))

    def start_row(self):
        pass

    def pass_over(self, y, x, skipped):
        pass

    def has_ended(self):
        return self.bits.taken == len(self.bits.stream) + 3

    def features(self, p, y, x, guess, top):
        offsets = OFFSETS if y else [(0, -1 - q % 6) for q in range(12)]
        places, at = [(y + dy, x + dx) for dy, dx in offsets], self.tile.at
        self.around = [at(p, *place) for place in places]
        e, o = ([kept[p, *place] for place in places] for kept in (self.error, self.offset))
        slopes = [64 * self.around[q] + o[q] - guess for q in range(12)]
        near, steep = total(e[:4]), total(slopes[:4])
        wide = sum(self.size[column] for column in range(x - 3, x + 5))
        unit = (4 * near + total(e[4:]) + wide >> 5) + 4

        def level(v):
            return log(v + 4) - log(unit)

        before = (places[W], places[N], (y, x + 1), (y + 1, x), (y, x))
        earlier = [self.error[p - 1, *place] for place in before]
        e += [2 * self.bias[x], guess % 64 - 32, 2 * abs(guess % 64 - 32)]
        e += [(abs(e[0]) >> 1) + (abs(e[1]) >> 1) - unit, 2 * o[W], 2 * o[N], 2 * o[NE], *earlier]
        for q in W, N:
            slopes.append(64 * at(p, y + 3 * offsets[q][0], x + 3 * offsets[q][1]) - guess)
        slopes += [64 * (at(p - 1, y, x) - at(p - 1, *places[q])) if p else 0 for q in (W, N)]
        rest = [
            256,
            level(near >> 2),
            level(wide >> 3),
            level(self.size[x]),
            level(steep >> 2) >> 1,
        ]
        rest += [min(log(unit), 2560) - 1536 >> 1, 8 * guess // (top + 1) - 256]
        rest.append(level(total(earlier) + abs(earlier[4]) >> 3) if p else 0)
        return normalised(e, unit) + normalised(
            slopes, min(unit + (steep >> 1), 2**30)
        ) + rest, unit

    def scaled(self, d):
        return clamp(d * (2**32 // self.scale) >> 24, -32767, 32767)

    def edge(self, s):
        return self.scaled(64 * s + 32 - self.mean)

    def ask(self, rank, side, below, prior):
        net, kind = self.net, sum(self.scale > limit for limit in (12, 24, 80))
        pattern = sum((self.around[i] > below) << i for i in range(10))
        passed, self.pattern = (pattern ^ self.pattern) % 16 if rank else 0, pattern
        contexts = [
            (pattern, kind),
            (passed, pattern % 16, clamp(prior >> 8, -8, 7)),
            (below % 2048, rank > 1),
            ((below - self.around[W]) % 64, (below - self.around[N]) % 64),
        ]
        names = [(i, side if rank else 0, context) for i, context in enumerate(contexts)]
        inputs = [net.logits[name] >> 18 for name in names]
        inputs += [128 * (pattern & 1) - 64, 64 * (pattern & 2) - 64]
        inputs += [128 * (passed & 1) + 64 * (passed & 2), prior >> 1]
        p = sq(prior + sum(inputs[:4]) + net.output((kind, rank, side), inputs))
        answer = self.bits.bit(p)
        error = 65536 * answer - p + 8 >> 4
        if abs(error) > 32:
            net.correct((kind, rank, side), inputs, error, 4096)
        for name, rate in zip(names, (1024, 1024, 512, 512), strict=True):
            net.logits[name] = clamp(net.logits[name] + rate * error, -(2**28), 2**28)
        return answer

    def pick(self, first, side, n):
        scores, (west, north) = self.net.scores, self.around[:2]
        names = [
            list(enumerate([(s - west) % 4096, (s - north) % 4096, s % 4096, (n, i)]))
            for i, s in enumerate(range(first, first + side * n, side))
        ]
        shares = [(sq((sum(scores[name] for name in own) >> 8) - 768) >> 6) + 1 for own in names]
        pick = self.bits.choice(shares)
        for i, own in enumerate(names):
            change = ((i == pick) << 26) - shares[i] * (2**26 // sum(shares)) + 2**15 >> 16
            for name, rate in zip(own, (2, 2, 1, 1), strict=True):
                scores[name] = clamp(scores[name] + rate * change, -(2**20), 2**20)
        return pick

    def search(self, top):
        below = min(self.mean >> 6, top - 1)
        if self.ask(0, 1, below, clamp(-self.edge(below), -2047, 2047)):
            side, first, left = 1, below + 1, top - below
        else:
            side, first, left = -1, below, below + 1
        width, rank = max(11 * self.scale >> 9, 1), 1
        while width < left:
            a, below = side * self.edge(below), below + side * width
            b, c = side * self.edge(below), max(a - 512, 0)
            if not self.ask(rank, side, below, STRETCH[min(4096 * sq(c - b) // sq(c - a), 4095)]):
                break
            first, left = first + side * width, left - width
            rank, width = (rank + 1, width) if rank < 5 else (rank, width + (width + 1 >> 1))
        n = min(width, left)
        return first + side * (self.pick(first, side, n) if 1 < n <= 24 else self.bits.below(n))

    def sample(self, p, y, x, prediction, channel, top):
        net = self.net = self.networks[channel]
        guess = clamp(prediction >> 14, 0, 64 * top)
        features, unit = self.features(p, y, x, guess, top)
        net.think(features)
        self.mean = clamp(guess + (net.output("mean", net.features) * unit >> 8), 0, 64 * top)
        level = clamp(log(unit) - 128 + net.output("scale", net.features), 256, 7424)
        self.scale = 256 + level % 256 << (level >> 8) >> 8
        sample = self.search(top)

        low, high = self.edge(sample - 1), self.edge(sample)
        under, over = sq(low) >> 4, sq(-high) >> 4
        gain = 8192 // (32 + (int(net.features @ net.features + net.hidden @ net.hidden) >> 16))
        further = clamp((under - over) * self.scaled(unit) >> 9, -8192, 8192)
        net.correct("mean", net.features, further, gain)
        m = max(1536 - self.scaled(64), 0) // 6
        wider = clamp((low * under - high * over >> 8) - (m**3 >> 12), -4096, 65535)
        net.correct("scale", net.features, wider, gain)
        net.learn()
        error = self.error[p, y, x] = 64 * sample - self.mean
        if self.scale < 64:
            self.offset[p, y, x] = clamp((24 * (under - over) * self.scale >> 16) - error, -24, 24)
        v = min(unit, 2**27)
        if y == 0:
            self.size[x] = self.size[x - 1]
        self.size[x] += abs(error) - self.size[x] >> 3
        self.bias[x] += clamp(64 * sample - guess, -2 * v, 2 * v) - self.bias[x] + 16 >> 5
        return sample
