"""A decoder of the edges model, written from format_spec.md. Slow, and plain."""

import io
from collections import Counter, defaultdict
from itertools import pairwise, product
from math import isqrt
from types import SimpleNamespace

import numpy as np
from coder_reference import ArithmeticDecoder, read_number

L = 2**26
FLOOR_WINDOW = [
    *((0, -j) for j in range(1, 6)),
    *((-1, j) for j in range(4, -5, -1)),
    *((-2, j) for j in range(3, -4, -1)),
    *((-3, j) for j in range(1, -2, -1)),
    (-4, 0),
    (-5, 0),
]
FLOOR_VIEWS = 0x701, 0x70F83, 0x4F8F87, 0x3420301, 0x3FFF, 0x1E70701, 0x23C3E1, 0x9E3E07

SQUASH, odds = {}, 2**32
for i in range(3072):
    SQUASH[i] = 2**48 // (2**32 + odds)
    SQUASH[-i] = 65536 - SQUASH[i]
    odds = odds * 4278222805 >> 32


def clamp(v, low, high=None):
    return max(-low, min(v, low)) if high is None else max(low, min(v, high))


def divide(a, b):
    return a // b if a >= 0 else -(-a // b)


def digits(base, *numbers):
    return sum(number * base**place for place, number in enumerate(numbers))


def grade(total):
    return (total * total).bit_length()


def sg(v):
    return 1 + (v > 0) - (v < 0)


class Bits:
    def __init__(self, stream):
        self.plain = ArithmeticDecoder(stream).bit
        self.forget()

    def forget(self):
        self.logits, self.evidence = Counter(), Counter()

    def bit(self, kind, contexts, d, lean=0):
        keys = (64 * context + 16 * kind + i for i, context in enumerate(contexts))
        terms = [d + (key * 0x9E3779B1 % 2**32 >> 16) for key in keys]
        p = SQUASH[clamp((sum(self.logits[term] for term in terms) >> 8) - lean, 2560)]
        bit = self.plain(p)
        miss = 65536 * bit - p
        for term in terms if abs(miss) >= 64 else ():
            self.evidence[term] = min(self.evidence[term] + (p * (65536 - p) >> 22), 204799)
            rate = 419430 // isqrt(256 * (4 + (self.evidence[term] >> 8)))
            self.logits[term] = clamp(self.logits[term] + ((miss * rate + 32768) >> 16), 2**20)
        return bit

    def gap(self, length, hint):
        if not self.bit(1, [hint & 3, (length >> 2) + 32 * (hint & 3), hint], 0, 768):
            return length
        for n in range(length, 1, -1):
            if self.bit(2, [n >> 2, n + 128 * (hint & 3), n + 128 * hint], 0, 768):
                return length - n
        return length - 1

    def signed(self, kind, contexts, m, sided):
        if not self.bit(kind, contexts, 0, 0 if sided else 512):
            return 0
        negative = self.bit(kind, contexts, 1)
        d, power = 64 if sided and negative else 2, 0
        while power < 27 and self.bit(kind, contexts[:m], d + power):
            power += 1
        less_one = power if power < 2 else 2 + self.bit(kind, contexts[:m], d + 30 + power)
        for _ in range(power - 2):
            less_one = 2 * less_one + self.plain()
        return -(less_one + 1) if negative else less_one + 1


def read_floor(bits, height, width):
    floor = Counter()

    def window(y, x):
        return digits(2, *(floor[y + i, x + j] for i, j in FLOOR_WINDOW))

    for y in range(height):
        x = 0
        while x < width:
            side, length = floor[y, x - 1], 0
            while length < min(64, width - x) and window(y, x + length) & 0xF8F83 == side * 0xF8F83:
                floor[y, x + length] = side
                length += 1
            if not length:
                lean = 640 * (1 - side - floor[y - 1, x])
                floor[y, x] = bits.bit(0, [window(y, x) & view for view in FLOOR_VIEWS], 0, lean)
                x += 1
                continue
            n = bits.gap(length, side + 2 * (length < 64) + 4 * (y >> 5) + 128 * (x >> 6))
            if n < length:
                floor[y, x + n] = 1 - side
            x += n + (n < length)
    return {pixel for pixel, bit in floor.items() if bit}


class Cuts:
    """`solid` holds the pixels that are not blank. Methods take offsets from (y, x)."""

    def __init__(self, bits, height, width, solid):
        self.bits, self.solid, self.cuts, self.trails = bits, solid, Counter(), Counter()
        self.corners = Counter(
            (y + i, x + j) for y, x in solid for i, j in ((0, 0), (0, 1), (1, 0), (1, 1))
        )
        for self.y in range(height):
            self.x = 0
            while self.x < width:
                self.read_on()

    def blank(self, i, j):
        return (self.y + i, self.x + j) not in self.solid

    def cut(self, i, j):
        return self.cuts.get((self.y + i, self.x + j), 0)

    def trail(self, i, j):
        return self.trails[self.y + i, self.x + j]

    def fixed(self, j):
        return 3 if self.blank(0, j) else self.blank(-1, j) + 2 * self.blank(0, j - 1)

    def known(self, i, j):
        own = self.blank(i, j)
        return self.cut(i, j) + (own != self.blank(i - 1, j)) + 2 * (own != self.blank(i, j - 1))

    def outline(self, i, j):
        return int(0 < self.corners.get((self.y + i, self.x + j), 0) < 4)

    def calm(self, j):
        above = any(self.known(-1, j + across) for across in range(-1, 3))
        return not (self.fixed(j) or self.outline(0, j) or self.known(0, j - 1) or above)

    def read_on(self):
        length = next((j for j in range(64) if not self.calm(j)), 64)
        if length:
            hint = self.cut(-1, length + 2) + 4 * (self.trail(-1, length + 2) & 0xFFF)
            n = self.bits.gap(length, hint)
            self.x += n
            if n == length:
                return
        if self.fixed(0) != 3:
            self.cuts[self.y, self.x] = self.read_pixel(starting=length > 0)
        self.x += 1

    def read_pixel(self, starting):
        cut, trail, K, out, bit = self.cut, self.trail, self.known, self.outline, self.bits.bit
        west, north, fixed, t, run = cut(0, -1) & 1, cut(-1, 0) & 2, self.fixed(0), 0, 0
        if west and not north:
            t = 4 * trail(0, -1) + 1
        elif north and not west:
            while not cut(-1, -1) & 1 and run < 15 and cut(-1, run) & 1:
                run += 1
            t = 4 * (4**run * trail(-1, run) + 4**run - 1) + 2
        self.trails[self.y, self.x] = t = t % 2**32
        sight = next((j for j in range(1, 12) if K(-1, j) & 2), 12)
        coming = sight + 16 * trail(-1, sight)
        near = digits(4, K(-1, 0), K(0, -1), K(-1, 1), K(-1, -1))
        far = digits(4, K(0, -2), K(-2, 0), K(-1, 2), K(-2, 1), K(-2, -1), K(-1, -2))
        below = digits(2, out(0, 1), out(1, 0), out(1, 1), out(1, -1))
        around = K(0, 0) + 4 * below + 64 * K(0, 1) + 256 * K(1, 0)
        pairs = (0, 2, 0, 3), (2, 0, 3, 0), (1, 2, 2, 1), (1, -2, 2, -1)
        beyond = digits(2, *(out(*pair[:2]) | out(*pair[2:]) for pair in pairs))
        core = west + north + 4 * fixed + 16 * out(0, 0) + 32 * starting
        views = [near, near + 256 * far, around, beyond + 16 * (t & 15), coming & 0xFF]
        views += [coming & 0xFFFF, 0, t & 0xFF, t & 0xFFF, t & 0xFFFFF, t % 1048573]
        contexts, alone = [core + 64 * view for view in views], not (west or north)
        if alone and not starting and not bit(0, contexts[:6], 3, 1280):
            return 0
        if alone and fixed:
            return 3 - fixed
        above = 0 if fixed & 1 else bit(0, contexts, 0, 640 * (west + north == 3))
        lean = 0 if out(0, 0) else 640 if above + west + north // 2 > 1 else -640
        left = 1 if alone and not above else 0 if fixed & 2 else bit(0, contexts, 1 + above, lean)
        return above + 2 * left


class Node(SimpleNamespace):
    __hash__, __eq__ = object.__hash__, object.__eq__


def build_pyramid(solid, cuts):
    """The nodes of each scale, and each pixel's node on scale 2."""
    pixels = {(y, x): Node(y=y, x=x, area=1, links=[]) for y, x in solid}
    children = [pixels[at] for at in sorted(solid, key=lambda at: (at[0] >> 2, at[1] >> 2, at))]
    for (y, x), b in pixels.items():
        for cut, other in (1, (y - 1, x)), (2, (y, x - 1)):
            if other in solid and not cuts[y, x] & cut:
                for end in pixels[other], b:
                    end.links.append((pixels[other], b, 1))
    scales = {}
    while children:
        k = len(scales) + 2
        scales[k] = merged(children, k, 2 if k == 2 else 1)
        children = [node for node in scales[k] if node.border]
    return scales, {at: pixel.parent for at, pixel in pixels.items()}


def merged(children, k, shift):
    nodes = []
    for first in children:
        if hasattr(first, "parent"):
            continue
        node = Node(y=first.y >> shift, x=first.x >> shift, links=[], value=0, u=0, gx=0, gy=0)
        members, first.parent = [first], node
        for member in members:
            for other in (end for link in member.links for end in link[:2]):
                inside = (other.y >> shift, other.x >> shift) == (node.y, node.x)
                if inside and not hasattr(other, "parent"):
                    other.parent = node
                    members.append(other)
        node.first, node.area = (first.y, first.x), sum(member.area for member in members)
        if k == 2:
            node.X = sum(256 * member.x + 128 for member in members) // node.area
            node.Y = sum(256 * member.y + 128 for member in members) // node.area
        else:
            node.X = sum(member.area * member.X for member in members) // (2 * node.area)
            node.Y = sum(member.area * member.Y for member in members) // (2 * node.area)
        nodes.append(node)
    widths = Counter()
    for child in children:
        for a, b, w in child.links:
            if a is child and a.parent is not b.parent:
                widths[a.parent, b.parent] += w
    for (a, b), w in widths.items():
        a.links.append((a, b, w))
        b.links.append((a, b, w))
    for node in nodes:
        node.border = sum(w for _, _, w in node.links)
        node.mass = max(node.area, node.border * 2**k // 4)
    return nodes


class Points:
    def __init__(self, bits):
        self.bits, self.marks, self.groups = bits, defaultdict(Counter), {}

    def total(self, k, y, x, rows, columns):
        blocks = product(range(y, y + rows), range(x, x + columns))
        return sum(abs(self.marks[k][block]) for block in blocks)

    def occupied(self, k, y, x):
        g = 4 if k else 8
        v, u = y // g * g, x // g * g
        if k < 4 and (k, v, u) not in self.groups:
            offsets = (0, -g), (-g, 0), (-g, -g), (-g, g)
            beside = [self.groups.get((k, v + i, u + j), 0) for i, j in offsets]
            contexts = [
                k,
                k + 4 * grade(self.total(k + 1, v // 2 - 1, u // 2 - 1, 4, 4)),
                k + 4 * grade(self.total(k + 2, v // 4 - 1, u // 4 - 1, 3, 3)),
                sum(beside[:2]) + 4 * sum(beside[2:]),
            ]
            self.groups[k, v, u] = self.bits.bit(1, contexts, 0)
        return k >= 4 or self.groups[k, v, u]

    def read(self, k, y, x, shape, inherited):
        def m(i, j):
            return self.marks[k][y + i, x + j]

        f, above, S = min(k, 3), self.marks[k + 1], self.total
        facing = above[y // 2, x // 2 + 2 * (x & 1) - 1] + above[y // 2 + 2 * (y & 1) - 1, x // 2]
        near = abs(m(0, -1)) + abs(m(-1, 0)) + abs(m(0, 0))
        far = abs(m(0, -2)) + abs(m(-2, 0)) + abs(m(-1, -1)) + abs(m(-1, 1))
        contexts = [
            k,
            grade(near) + 16 * grade(far),
            f + 4 * grade(S(k + 1, y // 2 - 1, x // 2 - 1, 3, 3)) + 64 * min(abs(inherited), 3),
            shape,
            min(k, 4) + 8 * grade(S(k, y - 3, x - 3, 3, 7) + S(k, y, x - 3, 1, 3)),
            digits(4, f, sg(m(0, -1)), sg(m(-1, 0)), sg(m(0, 0))),
            digits(4, f, sg(inherited), sg(facing)),
            digits(4, f, sg(m(0, -2)), sg(m(-2, 0)), sg(m(-1, -1) + m(-1, 1))),
            f + 4 * grade(S(k + 2, y // 4 - 1, x // 4 - 1, 3, 3)),
        ]
        value = self.bits.signed(0, contexts, 5, sided=False)
        self.marks[k][y, x] = clamp(m(0, 0) + value, 3)
        return value


def diffuse(nodes, k, step):
    for n in nodes:
        P = n.parent
        source = clamp(n.value * max(29 * step // isqrt(256 * n.mass), 1), L)
        n.u = clamp(P.u + ((P.gx * (n.X - 2 * P.X) + P.gy * (n.Y - 2 * P.Y)) >> 11) + source, L)
        n.gx, n.gy = P.gx >> 1, P.gy >> 1
    for n in nodes:
        n.inflow = 0
        for a, b, w in n.links:
            expected = ((a.gx + b.gx) * (b.X - a.X) + (a.gy + b.gy) * (b.Y - a.Y)) >> 11
            n.inflow += (w if n is a else -w) * (b.u - a.u - expected)
    for n in nodes:
        n.u = clamp(n.u + (n.inflow * ((1677722 << k) // n.mass) >> 24), L)
    for n in nodes:
        s, links = (
            n.border.bit_length(),
            [(w, b.X - a.X, b.Y - a.Y, b.u - a.u) for a, b, w in n.links],
        )
        xx = (sum(w * dx * dx for w, dx, _, _ in links) >> s + 6) + 128
        xy = sum(w * dx * dy for w, dx, dy, _ in links) >> s + 6
        yy = (sum(w * dy * dy for w, _, dy, _ in links) >> s + 6) + 128
        A, B, C = (divide(2**28 * each, xx * yy - xy * xy) for each in (yy, -xy, xx))
        mx = (sum(w * dx * rise for w, dx, _, rise in links) >> s) + 8 * n.gx
        my = (sum(w * dy * rise for w, _, dy, rise in links) >> s) + 8 * n.gy
        n.gx, n.gy = clamp((A * mx + B * my) >> 24, L), clamp((B * mx + C * my) >> 24, L)


def read_heights(bits, nodes, owners, step):
    def root_of(node):
        return root_of(node.parent) if node.border else node

    def shape(y, x):
        n = owners[y, x]
        corner = n.u + ((n.gx * (128 - n.X % 1024) + n.gy * (128 - n.Y % 1024)) >> 10)
        return corner + ((n.gx * (x % 4) + n.gy * (y % 4)) >> 2)

    def height(y, x):
        return shape(y, x) + levels[root_of(owners[y, x])]

    levels, newest = {}, 0
    for node in nodes:
        root, (y, x) = root_of(node), node.first
        if root in levels:
            continue
        to_left = next((d for d in range(1, x + 1) if (y, x - d) in owners), 0)
        to_above = next((d for d in range(1, y + 1) if (y - d, x) in owners), 0)
        near = height(y, x - to_left) if to_left else newest
        far = height(y - to_above, x) if to_above else newest
        if to_above and not 0 < to_left <= to_above:
            near, far = far, near
        q = clamp(16 * step // isqrt(256 * max(root.area, 6)), 1, 2**19)
        apart = [clamp(divide(v - near, q), 4095) for v in (far, newest)]
        by_far, by_newest = (2 * grade(n) + (n < 0) for n in apart)
        size, sides = root.area.bit_length() >> 1, (to_left == 1) + 2 * (to_above == 1)
        contexts = [size, sides + 4 * min(size, 2), by_far, by_newest]
        contexts += [(near >> 20 & 255) + 256 * min(size, 2), sides + 4 * by_far]
        guess = (2 * clamp(near - shape(y, x), 0, L) + q) // (2 * q)
        levels[root] = clamp(q * (guess + bits.signed(2, contexts, 6, sided=True)), L)
        newest = height(y, x)
    return {at: height(*at) for at in owners}


def decode_tile(stream, holes, step):
    """The height of each pixel that is not blank."""
    bits, (height, width) = Bits(stream), holes.shape
    solid = {(y, x) for y, x in np.argwhere(~holes).tolist()}
    if bits.plain():
        solid -= read_floor(bits, height, width)
    bits.forget()
    scales, owners = build_pyramid(solid, Cuts(bits, height, width, solid).cuts)
    bits.forget()
    has_dots, points, dots = bits.plain(), Points(bits), Counter()
    for k in reversed(scales):
        nodes = [node for node in scales[k] if node.border]
        for n in nodes:
            if points.occupied(k, n.y, n.x):
                shape = (4 * n.area >> 2 * k) + 8 * (2 * n.border >> k)
                shape += 128 * (n.area == n.parent.area)
                n.value = points.read(k, n.y, n.x, shape, n.parent.value)
        diffuse(nodes, k, step)
    for y, x in product(range(height), range(width)) if has_dots else ():
        if points.occupied(0, y, x) and (node := owners.get((y, x))):
            dots[y, x] = points.read(0, y, x, 256 + min(node.area, 4), node.value)
    heights = read_heights(bits, scales.get(2, []), owners, step)
    return {at: each + clamp(dots[at] * step, L) for at, each in heights.items()}


def decode(payload, height, width, holes=None):
    file = io.BytesIO(payload)
    low, span, (exponent, mantissa) = read_number(file), read_number(file), file.read(2)
    unit = 2 ** (24 - span.bit_length())
    step = clamp(((256 + mantissa) * unit << exponent) >> 16, 1, 2**30)
    holes = np.zeros((height, width), bool) if holes is None else holes
    samples = np.full((height, width), low)
    counts = {n: -(-n // 1024) for n in (height, width)}
    ends = [[i * n // counts[n] for i in range(counts[n] + 1)] for n in (height, width)]
    for (top, bottom), (left, right) in product(*map(pairwise, ends)):
        heights = decode_tile(file.read(read_number(file)), holes[top:bottom, left:right], step)
        for (y, x), each in heights.items():
            samples[top + y, left + x] += clamp((each + unit // 2) // unit, 0, span)
    assert not file.read()
    return samples
