"""A slow, plain decoder of a file with a cascade chunk that follows format_spec.md line by line."""

import io
import json
import re
import zlib
from collections import namedtuple
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from coder_reference import ArithmeticDecoder, Counter, read_number

SETS = Path(__file__).resolve().parents[2] / "libpdec/src/cascade/sets"
SET_NUMBERS = sorted(int(path.stem) for path in SETS.glob("*.design"))
LANCZOS = {-2: 7, -1: -34, 0: 229, 1: 69, 2: -17, 3: 2}
FACTORS = np.array([128, 181, 256, 362, 512, 724])
INVERSES = np.array([32767, 23170, 16384, 11585, 8192, 5793])
LIGHT = np.array([[1412, -1263, -21], [-417, 566, -21], [-468, 347, 249]])
# Marks have a border of zeros as wide as the furthest input reaches.
BORDER = 4

Steps = namedtuple("Steps", "rungs mapped")


def clamp(v, limit):
    return np.minimum(np.maximum(v, -limit), limit)


def compand(v):
    return 3 * clamp(v, 512) + clamp(v, 4096) + 2 >> 2


def read_words(file, dtype, *shape):
    return np.frombuffer(file.read(2 * np.prod(shape)), dtype).astype(np.int64).reshape(shape)


def triples(text):
    """Each word's letter, if it has one, and its three numbers."""
    found = re.findall(r"([A-Z]?)(\d)\((-?\d+),(-?\d+)\)", text)
    return [(letter, *map(int, numbers)) for letter, *numbers in found]


class Network:
    def __init__(self, file, line, stencils):
        name, *numbers = line.split()
        *widths, folded = map(int, numbers)
        self.inputs = [triples(text) for text in stencils[name]["inputs"]]
        self.fluxes = triples(stencils[name].get("fluxes", ""))
        self.is_folded = np.arange(widths[0]) < folded
        self.layers = [
            (read_words(file, "<i2", inputs, outputs), read_words(file, "<i2", outputs))
            for inputs, outputs in pairwise([len(self.inputs[0]), *widths])
        ]

    def __call__(self, v):
        for layer, (weight, bias) in enumerate(self.layers):
            v = 1024 * bias + 512 + v @ weight >> 10
            if layer == 0:
                v = np.where(self.is_folded, abs(v), v)
            v = np.minimum(np.maximum(v, 0 if layer < 2 else -32768), 32767)
        return v


def read_list(name):
    return json.loads(f"[{(SETS / name).read_text()}]")


def read_design(number):
    design = {"stencils": {}, "shadows": [], "classes": []}
    for keyword, text in (line.split(" ", 1) for line in read_list(f"{number}.design")):
        if keyword == "stencil":
            stencil = design["stencils"][text] = {"inputs": []}
        elif keyword == "inputs":
            stencil["inputs"].append(text)
        elif keyword == "fluxes":
            stencil["fluxes"] = text
        elif keyword == "class":
            design["shadows"].append(int(text))
            design["classes"].append([])
        else:
            design["classes"][-1].append(text)
    return design


def unpacked_words(number):
    packed = bytes(read_list(f"{number}.words"))
    count = int.from_bytes(packed[:3], "little")
    flags, rest = packed[3 : 3 + (count + 7) // 8], packed[3 + (count + 7) // 8 :]
    halves = zip(rest[: len(rest) // 2], rest[len(rest) // 2 :], strict=True)
    numbers = (low + 256 * high for low, high in halves)
    words = [next(numbers) if flags[i >> 3] >> (i & 7) & 1 else 0 for i in range(count)]
    return np.array([-(n + 1) // 2 if n % 2 else n // 2 for n in words], "<i2").tobytes()


@cache
def read_tables(number):
    """For each class: its context networks, steps, block odds, and the set's curves."""
    design, file = read_design(number), io.BytesIO(unpacked_words(number))
    networks = [
        [Network(file, line, design["stencils"]) for line in lines] for lines in design["classes"]
    ]
    block_odds = read_words(file, "<u2", len(networks), 3, 32).tolist()
    logistic = read_words(file, "<u2", 768).tolist()
    bends = read_words(file, "<u2", 384).tolist() if number > 1 else None
    assert not file.read()
    shared = {"logistic": logistic, "bends": bends}
    return [
        SimpleNamespace(contexts=each[:2], steps=each[2:], block_odds=odds, shadow=shadow, **shared)
        for each, odds, shadow in zip(networks, block_odds, design["shadows"], strict=True)
    ]


def lanczos(coarse, length, axis):
    i = np.arange(length)
    j, t = i >> 1, np.where(i % 2, 1, -1)
    return sum(tap * coarse.take(j + n * t, axis, mode="clip") for n, tap in LANCZOS.items())


def trimmed(state, trims):
    rows = [
        plane if trim == 128 else clamp(plane * trim + 64 >> 7, 2**22)
        for plane, trim in zip(state, trims, strict=True)
    ]
    return np.array(rows)


def prolong(state, height, width, k, trims):
    tall = trimmed(lanczos(state, height, axis=1) + 128 >> 8, trims)
    return clamp(lanczos(tall, width, axis=2) + 2 ** (k - 1) >> k, 2**22)


def no_marks(height, width):
    return np.zeros((3, height + 2 * BORDER, width + 2 * BORDER), np.int64)


class Inputs:
    """What the networks read on one scale. `marks` may still change."""

    def __init__(self, state, marks, parent_marks, steps):
        self.state, self.marks, self.parent_marks = state, marks, parent_marks
        self.rungs, self.mapped = steps
        self.differences = cache(self._differences)

    def _differences(self, p, down, right):
        height, width = self.state[p].shape
        around = np.pad(self.state[p], 4, "edge")[4 + down :, 4 + right :][:height, :width]
        doubled = np.clip(2 * (around - self.state[p]), -32768, 32767)
        return compand(doubled * INVERSES[self.rungs] + 16384 >> 15)

    def at(self, y, x, kind, p, down, right):
        """y and x may be arrays."""
        if kind == "D":
            return self.differences(p, down, right)[y, x]
        if kind == "C":
            return 256 * right + 0 * y
        if kind == "F":
            return FACTORS[self.rungs[y, x]] * self.mapped
        marks, y, x = (self.parent_marks, y >> 1, x >> 1) if kind == "P" else (self.marks, y, x)
        y, x = BORDER + y + down, BORDER + x + right
        if kind in "SM":
            return marks[p, y, x] if kind == "S" else abs(marks[p, y, x])
        return sum(abs(marks[p, y + dy, x + dx]) for dy in (-1, 0, 1) for dx in (-1, 0, 1)) >> 2


class Strip:
    def __init__(self, stream, rows, tables, prediction, parent_marks, steps):
        self.coder, self.rows, self.tables = ArithmeticDecoder(stream), rows, tables
        self.parent_marks, self.marks = parent_marks, no_marks(*prediction.shape[1:])
        self.values, self.occupied = np.zeros_like(prediction), set()
        self.inputs = Inputs(prediction, self.marks, parent_marks, steps)

    def read_plane(self, p):
        counters = [Counter(64 * odds, 14) for odds in self.tables.block_odds[p]]
        network = self.tables.contexts[p > 0]
        taps = network.inputs[p == 2]
        self.surprise, width = np.zeros(8, np.int64), self.values.shape[2]
        for top in self.rows[::8]:
            blocks = []
            for left in range(0, width, 16):
                if self.coder.counted(counters[self.block_context(p, top, left)]):
                    self.occupied.add((p, top, left))
                    blocks.append(range(left, min(left + 16, width)))
            for y in range(top, min(top + 8, self.rows.stop)):
                for columns in blocks:
                    self.surprise = clamp(self.surprise, 2**26)
                    correction = self.surprise >> 14
                    for x in columns:
                        v = np.array([self.inputs.at(y, x, *tap) for tap in taps])
                        self.values[p, y, x] = value = self.read_value(network, v, correction)
                        self.marks[p, BORDER + y, BORDER + x] = compand(256 * value)

    def block_context(self, p, y, x):
        parent = self.parent_marks[p, BORDER + (y >> 1) :, BORDER + (x >> 1) :]
        points = int(np.count_nonzero(parent[:4, :8]))
        return (
            sum(points > least for least in (0, 1, 4))
            + 4 * ((p, y, x - 16) in self.occupied)
            + 8 * ((p, y - 8, x) in self.occupied)
            + 16 * ((p - 1, y, x) in self.occupied)
        )

    def softplus(self, x):
        return max(x, 0) + self.tables.bends[min(abs(x), 3071) >> 3]

    def read_value(self, network, v, correction):
        def decide(o, odds):
            p = self.tables.logistic[384 + (clamp(odds + correction[o], 3071) >> 3)]
            bit = self.coder.bit(p)
            self.surprise[o] += 65536 * bit - p
            return bit

        c = network(v)
        if not decide(0, c[0]):
            return 0
        if not network.fluxes:
            negative, power = decide(1, c[1]), 0
        else:
            mean = clamp(512 + sum(v[i] * c[o] for *_, i, o in network.fluxes) >> 10, 32767)
            fall = clamp(c[2], 3071)
            steep = self.softplus(fall)
            tilt = mean * steep + 128 >> 8
            negative, power = decide(1, c[1] - tilt - (tilt >> 1)), 5
            lead = (-tilt if negative else tilt) + c[3] + (steep >> 1)
            for k in range(1, 17):
                o = 2 * k + negative if k < 3 else 6
                if not decide(o, self.softplus(lead - k * steep) - fall):
                    return -k if negative else k
        while power < 14:
            o = 2 + 2 * power + negative if power < 2 else min(4 + power, 7)
            if not decide(o, c[o]):
                break
            power += 1
        less_one = 1 if power > 0 else 0
        for _ in range(power - 1):
            less_one = 2 * less_one + self.coder.bit()
        return -(less_one + 1) if negative else less_one + 1


def diffuse(state, marks, parent_marks, network, planes, steps):
    inputs, (y, x) = Inputs(state, marks, parent_marks, steps), np.indices(state.shape[1:])
    v = np.dstack([inputs.at(y, x, *tap) for tap in network.inputs[0]])
    c, inflow = network(v), np.zeros_like(state)
    for _, p, i, o in network.fluxes:
        if p < planes:
            inflow[p] += v[..., i] * c[..., o]
    return clamp(state + ((inflow + 2048 >> 12) * FACTORS[steps.rungs] + 128 >> 8), 2**22)


def busy_sites(marks, parent_marks, least, height, width):
    busy = np.zeros((height, width), bool)
    for y in range(0, height, 8):
        for x in range(0, width, 16):
            block = marks[:, BORDER + y :, BORDER + x :][:, :8, :16]
            shadow = parent_marks[:, BORDER + (y >> 1) :, BORDER + (x >> 1) :][:, :4, :8]
            busy[y : y + 8, x : x + 16] = block.any() or np.count_nonzero(shadow) >= least
    return busy


def decode_scale(file, tables, prediction, parent_marks, planes, steps):
    """The scale's state and marks. Both have three planes; those that the image lacks stay 0."""
    height, width = prediction.shape[1:]
    strip_rows = 16 * (read_number(file) + 1) if height > 16 else 16
    values, marks = np.zeros_like(prediction), no_marks(height, width)
    for top in range(0, height, strip_rows):
        stream, rows = file.read(read_number(file)), range(top, min(top + strip_rows, height))
        strip = Strip(stream, rows, tables, prediction, parent_marks, steps)
        for p in range(planes):
            strip.read_plane(p)
        values, marks = values + strip.values, marks + strip.marks
    state = clamp(prediction + FACTORS[steps.rungs] * values, 2**22)
    active = busy_sites(marks, parent_marks, tables.shadow, height, width)
    for network in tables.steps:
        moved = diffuse(state, marks, parent_marks, network, planes, steps)
        state = np.where(active, moved, state)
    return state, marks


def read_step_map(stream, height, width):
    rungs = np.full((-(-height // 16), -(-width // 16)), 2)
    coder, counters = ArithmeticDecoder(stream), [Counter() for _ in range(32)]
    for y, x in np.ndindex(rungs.shape) if stream else ():
        left = rungs[y, x - 1] if x else rungs[y - 1, 0] if y else 2
        above = rungs[y - 1, x] if y else left
        ahead = rungs[y - 1, x + 1] if y and x + 1 < rungs.shape[1] else above
        r = 0
        while r < 5:
            context = 8 * np.clip(left - r + 1, 0, 3) + 2 * np.clip(above - r + 1, 0, 3)
            if not coder.counted(counters[context + (ahead > r)]):
                break
            r += 1
        rungs[y, x] = r
    return rungs


def read_header(file, extended, planes, largest):
    h = SimpleNamespace(space=0, least=0, greatest=largest, step_map=b"")
    h.tables, h.exponent, h.mantissa, h.doublings = file.read(4)
    h.offset = read_number(file)
    h.colours = np.frombuffer(file.read(9), np.int8).reshape(3, 3) if planes == 3 else [[128]]
    h.trims = np.full((64, 3), 128)
    if extended:
        h.space, h.least, h.greatest = file.read(1)[0], read_number(file), read_number(file)
        h.white = read_number(file) if h.space else None
        for s in range(file.read(1)[0]):
            h.trims[s, :planes] = list(file.read(planes))
        h.step_map = file.read(read_number(file))
    assert h.exponent <= 27 and h.doublings <= 6 and h.offset <= (65535 if h.space else largest)
    return h


def samples(tone, h):
    if h.space == 0:
        return np.clip(tone, h.least, h.greatest)
    v = np.clip(tone, 0, 65535)
    if h.space in (1, 3):
        cone = ((((39584 * v >> 16) + 21910) * v >> 16) + 4044) * v >> 12
        v = np.clip(cone @ LIGHT.T + 1024 >> 11, 0, 65535)
    u = v / 65535
    if h.space == 1:
        u = np.where(u <= 0.0031308, 12.92 * u, 1.055 * u ** (1 / 2.4) - 0.055)
    if h.space == 2:
        u = np.where(u <= 0.04045, u / 12.92, ((u + 0.055) / 1.055) ** 2.4)
    v = np.rint(65535 * u).astype(np.int64)
    return np.clip((v * h.white + 32767) // 65535, h.least, h.greatest)


def decode_payload(payload, extended, height, width, planes, largest):
    file = io.BytesIO(payload)
    h = read_header(file, extended, planes, largest)
    classes, step_map = read_tables(h.tables), read_step_map(h.step_map, height, width)
    shapes = [(height, width)]
    while shapes[-1] != (1, 1):
        shapes.append(tuple(side + 1 >> 1 for side in shapes[-1]))
    state, marks, pictures = np.zeros((3, 1, 1), np.int64), no_marks(1, 1), []
    for s in reversed(range(len(shapes))):
        y, x = np.indices(shapes[s])
        rungs = step_map[y << s >> 4, x << s >> 4] if s < 4 else np.full(shapes[s], 2)
        prediction = prolong(state, *shapes[s], 9 if s < h.doublings else 8, h.trims[s])
        tables = classes[min(s, len(classes) - 1)]
        steps = Steps(rungs, mapped=s < 4 and len(h.step_map) > 0)
        state, marks = decode_scale(file, tables, prediction, marks, planes, steps)
        shown = state
        for finer in reversed(range(s)):
            shown = trimmed(shown, h.trims[finer])
        shift = 31 - h.exponent + min(s, h.doublings)
        total = (256 + h.mantissa) * np.einsum("cp,pyx->yxc", h.colours, shown[:planes])
        pictures.insert(0, samples(h.offset + (total + 2 ** (shift - 1) >> shift), h))
    assert not file.read()
    return pictures


def decode(data):
    """The grey or RGB picture after each scale, from scale 0 on, as rows, columns and channels."""
    file, chunks = io.BytesIO(data), {}
    assert file.read(5) == b"PDEC\x01"
    width, height = read_number(file), read_number(file)
    (channels, sample_bytes), count = divmod(file.read(1)[0], 16), file.read(1)[0]
    header = data[: file.tell()]
    for _ in range(count):
        start, name = file.tell(), file.read(4)
        chunks[name] = file.read(read_number(file))
        checksum = zlib.crc32(header + data[start : file.tell()])
        assert file.read(4) == checksum.to_bytes(4, "little")
    assert not file.read()
    planes = 3 if channels > 2 else 1
    extended = b"CAS2" in chunks
    payload = chunks[b"CAS2" if extended else b"CASC"]
    return decode_payload(payload, extended, height, width, planes, 256**sample_bytes - 1)
