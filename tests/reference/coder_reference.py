"""The arithmetic decoder and the numbers of format_spec.md, for the reference decoders."""

from dataclasses import dataclass


def read_number(file):
    byte = file.read(1)[0]
    return byte if byte < 128 else byte - 128 + 128 * read_number(file)


@dataclass
class Counter:
    probability: int = 2**21
    seen: int = 0


class ArithmeticDecoder:
    def __init__(self, stream):
        self.stream, self.taken, self.range = stream, 0, 2**32 - 1
        self.code = int.from_bytes([self.next_byte() for _ in range(4)])

    def next_byte(self):
        self.taken += 1
        return self.stream[self.taken - 1] if self.taken <= len(self.stream) else 0

    def bit(self, p=32768):
        zero_range = self.range * (65536 - p) >> 16
        bit = int(self.code >= zero_range)
        self.narrow(bit * zero_range, self.range - zero_range if bit else zero_range)
        return bit

    def narrow(self, start, size):
        self.code, self.range = self.code - start, size
        while self.range < 2**24:
            self.range <<= 8
            self.code = ((self.code << 8) + self.next_byte()) % 2**32

    def counted(self, counter):
        bit = self.bit(counter.probability >> 6 | 1)
        if bit:
            counter.probability += (2**22 - 1 - counter.probability) // (counter.seen + 2)
        else:
            counter.probability -= counter.probability // (counter.seen + 2)
        counter.seen = min(counter.seen + 1, 254)
        return bit
