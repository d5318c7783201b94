"""A slow, plain decoder of a file with a CASC chunk that follows format_spec.md line by line."""

import io
import zlib
from itertools import pairwise
from pathlib import Path

import numpy as np
from coder_reference import ArithmeticDecoder, Counter, read_number

TABLES = Path(__file__).resolve().parents[2] / "codec/models/cascade" / "tables_1.bin"
# The context networks' widths and folded, the number of steps, their networks' widths and folded.
CLASSES = [
    (((40, 16, 8, 8), 8), 1, ((32, 16, 8, 24), 16)),
    (((40, 16, 16, 8), 8), 2, ((32, 16, 16, 24), 16)),
    (((40, 24, 16, 8), 8), 3, ((32, 24, 24, 24), 24)),
    (((40, 32, 16, 8), 16), 3, ((32, 32, 32, 24), 24)),
]
LANCZOS = {-2: 7, -1: -34, 0: 229, 1: 69, 2: -17, 3: 2}

CENTRE = [(0, 0)]
AXES = [(0, -1), (0, 1), (-1, 0), (1, 0)]
RING = [*AXES, (-1, -1), (1, 1), (-1, 1), (1, -1)]
RING2 = [(2 * down, 2 * right) for down, right in RING]
LEFT = [(0, -1), (0, -2)]
ABOVE = [(-1, -1), (-1, 0), (-1, 1), (-2, 0)]
WIDE = [(-1, -2), (-1, 2)]
FAR = [(-2, -2), (-2, -1), (-2, 1), (-2, 2)]
# Marks have a border of zeros as wide as the furthest input reaches.
BORDER = 4


def clamp(v, limit):
    return np.minimum(np.maximum(v, -limit), limit)


def compand(v):
    return 3 * clamp(v, 512) + clamp(v, 4096) + 2 >> 2


def read_words(file, dtype, *shape):
    return np.frombuffer(file.read(2 * np.prod(shape)), dtype).astype(np.int64).reshape(shape)


class Network:
    def __init__(self, file, widths, folded):
        self.is_folded = np.arange(widths[1]) < folded
        self.layers = [
            (read_words(file, "<i2", inputs, outputs), read_words(file, "<i2", outputs))
            for inputs, outputs in pairwise(widths)
        ]

    def __call__(self, v):
        for layer, (weight, bias) in enumerate(self.layers):
            v = 1024 * bias + 512 + v @ weight >> 10
            if layer == 0:
                v = np.where(self.is_folded, abs(v), v)
            v = np.minimum(np.maximum(v, 0 if layer < 2 else -32768), 32767)
        return v


def read_tables():
    file, context_networks, step_networks = io.BytesIO(TABLES.read_bytes()), [], []
    for context, steps, step in CLASSES:
        context_networks.append([Network(file, *context) for _ in range(2)])
        step_networks.append([Network(file, *step) for _ in range(steps)])
    block_odds, logistic = read_words(file, "<u2", 4, 3, 32), read_words(file, "<u2", 768)
    assert not file.read()
    return context_networks, step_networks, block_odds.tolist(), logistic.tolist()


CONTEXT_NETWORKS, STEP_NETWORKS, BLOCK_ODDS, LOGISTIC = read_tables()


def lanczos(coarse, length, axis):
    i = np.arange(length)
    j, t = i >> 1, np.where(i % 2, 1, -1)
    return sum(tap * coarse.take(j + n * t, axis, mode="clip") for n, tap in LANCZOS.items())


def prolong(state, height, width, k):
    tall = lanczos(state, height, axis=1) + 128 >> 8
    return clamp(lanczos(tall, width, axis=2) + 2 ** (k - 1) >> k, 2**22)


def no_marks(height, width):
    return np.zeros((3, height + 2 * BORDER, width + 2 * BORDER), np.int64)


def differences(state, p, offsets):
    """D(p) at each offset, for every site: an array of rows, columns and offsets."""
    height, width = state[p].shape
    padded = np.pad(state[p], 2, "edge")
    around = [padded[2 + down :, 2 + right :][:height, :width] for down, right in offsets]
    return compand(np.dstack(around) - state[p][..., None])


def signed(marks, p, y, x, offsets):
    """S(p) at each offset. As in the next two, y and x may be arrays."""
    return [marks[p, BORDER + y + down, BORDER + x + right] for down, right in offsets]


def sizes(marks, p, y, x, offsets):
    """M(p) at each offset."""
    return [abs(mark) for mark in signed(marks, p, y, x, offsets)]


def activity(marks, p, y, x, offsets):
    """A(p) at each offset."""
    return [sum(sizes(marks, p, y + dy, x + dx, CENTRE + RING)) >> 2 for dy, dx in offsets]


class Strip:
    def __init__(self, stream, rows, table_class, prediction, parent_marks):
        self.coder, self.rows, self.table_class = ArithmeticDecoder(stream), rows, table_class
        self.parent_marks, self.marks = parent_marks, no_marks(*prediction.shape[1:])
        self.values, self.occupied = np.zeros_like(prediction), set()
        self.d = [differences(prediction, p, RING + RING2) for p in range(3)]

    def read_plane(self, p):
        counters = [Counter(64 * odds, 14) for odds in BLOCK_ODDS[self.table_class][p]]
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
                        network = CONTEXT_NETWORKS[self.table_class][p > 0]
                        output = network(np.array(self.inputs(p, y, x)))
                        self.values[p, y, x] = value = self.read_value(output + correction)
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

    def inputs(self, p, y, x):
        own, first, second = ((self.marks, plane, y, x) for plane in (p, 0, 1))
        v = signed(*own, LEFT) + sizes(*own, LEFT)
        if p == 0:
            v += signed(*own, ABOVE + WIDE + FAR) + sizes(*own, ABOVE + WIDE)
            v += activity(*own, [(-2, -3), (-2, 0), (-2, 3)])
            v += activity(self.parent_marks, 0, y >> 1, x >> 1, CENTRE)
            return [*v, *self.d[0][y, x]]
        v += signed(*own, ABOVE) + sizes(*own, ABOVE) + activity(*own, [(-2, -2), (-2, 2)])
        for plane in (p, 0, 3 - p):
            v += activity(self.parent_marks, plane, y >> 1, x >> 1, CENTRE)
        v += signed(*first, CENTRE + AXES) + sizes(*first, CENTRE) + activity(*first, CENTRE)
        if p == 1:
            v += [0, 0, 0, 0]
        else:
            v += [*signed(*second, CENTRE), *sizes(*second, CENTRE)]
            v += [*activity(*second, CENTRE), 256]
        return [*v, *self.d[p][y, x, :8], *self.d[0][y, x, :4]]

    def read_value(self, log_odds):
        places = 384 + (clamp(log_odds, 3071) >> 3)

        def decide(o):
            p = LOGISTIC[places[o]]
            bit = self.coder.bit(p)
            self.surprise[o] += 65536 * bit - p
            return bit

        if not decide(0):
            return 0
        negative, power = decide(1), 0
        while power < 14 and decide(2 + 2 * power + negative if power < 2 else min(4 + power, 7)):
            power += 1
        less_one = 1 if power > 0 else 0
        for _ in range(power - 1):
            less_one = 2 * less_one + self.coder.bit()
        return -(less_one + 1) if negative else less_one + 1


def diffuse(state, marks, network, planes):
    y, x = np.indices(state.shape[1:])
    v = [differences(state, 0, RING + RING2), *(differences(state, p, AXES) for p in (1, 2))]
    v += signed(marks, 0, y, x, CENTRE + AXES)
    v += signed(marks, 1, y, x, CENTRE) + signed(marks, 2, y, x, CENTRE)
    v = np.dstack(v + activity(marks, 0, y, x, CENTRE))
    v, c = np.moveaxis(v, 2, 0), np.moveaxis(network(v), 2, 0)
    inflow = np.zeros_like(state)
    inflow[0] = sum(c[k] * v[k] for k in range(12))
    inflow[0] += c[12] * v[24] + c[13] * (v[25] + v[26]) + c[14] * (v[27] + v[28])
    for p in range(1, planes):
        inflow[p] = sum(c[16 + k] * v[12 + 4 * p + k] for k in range(4))
        inflow[p] += c[18 + 2 * p] * (v[0] + v[1]) + c[19 + 2 * p] * (v[2] + v[3])
        inflow[p] += c[15] * v[28 + p]
    return clamp(state + (inflow + 2048 >> 12), 2**22)


def busy_sites(marks, parent_marks, height, width):
    busy = np.zeros((height, width), bool)
    for y in range(0, height, 8):
        for x in range(0, width, 16):
            block = marks[:, BORDER + y :, BORDER + x :][:, :8, :16]
            shadow = parent_marks[:, BORDER + (y >> 1) :, BORDER + (x >> 1) :][:, :4, :8]
            busy[y : y + 8, x : x + 16] = block.any() or shadow.any()
    return busy


def decode_scale(file, table_class, prediction, parent_marks, planes):
    """The scale's state and marks. Both have three planes; those that the image lacks stay 0."""
    height, width = prediction.shape[1:]
    strip_rows = 16 * (read_number(file) + 1) if height > 16 else 16
    values, marks = np.zeros_like(prediction), no_marks(height, width)
    for top in range(0, height, strip_rows):
        stream, rows = file.read(read_number(file)), range(top, min(top + strip_rows, height))
        strip = Strip(stream, rows, table_class, prediction, parent_marks)
        for p in range(planes):
            strip.read_plane(p)
        values, marks = values + strip.values, marks + strip.marks
    state = clamp(prediction + 256 * values, 2**22)
    for network in STEP_NETWORKS[table_class]:
        active = busy_sites(marks, parent_marks, height, width) if table_class == 0 else True
        state = np.where(active, diffuse(state, marks, network, planes), state)
    return state, marks


def decode_payload(payload, height, width, planes, largest):
    file = io.BytesIO(payload)
    tables, exponent, mantissa, doublings = file.read(4)
    offset = read_number(file)
    assert tables == 1 and exponent <= 27 and doublings <= 6 and offset <= largest
    colours = np.frombuffer(file.read(9), np.int8).reshape(3, 3) if planes == 3 else [[128]]
    shapes = [(height, width)]
    while shapes[-1] != (1, 1):
        shapes.append(tuple(side + 1 >> 1 for side in shapes[-1]))
    state, marks, pictures = np.zeros((3, 1, 1), np.int64), no_marks(1, 1), []
    for s in reversed(range(len(shapes))):
        prediction = prolong(state, *shapes[s], 9 if s < doublings else 8)
        state, marks = decode_scale(file, min(s, 3), prediction, marks, planes)
        shift = 31 - exponent + min(s, doublings)
        total = (256 + mantissa) * np.einsum("cp,pyx->yxc", colours, state[:planes])
        pictures.insert(0, np.clip(offset + (total + 2 ** (shift - 1) >> shift), 0, largest))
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
    return decode_payload(chunks[b"CASC"], height, width, planes, 256**sample_bytes - 1)
