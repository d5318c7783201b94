"""A decoder of the layers model that follows format_spec.md line by line."""

import io

import cascade_reference
import exact_reference
from coder_reference import read_number


def decode(payload, height, width, channels, bits):
    file = io.BytesIO(payload)
    top, left, rows, columns = (read_number(file) for _ in range(4))
    key = [read_number(file) for _ in range(channels)]
    picture = exact_reference.decode(file.read(read_number(file)), height, width, channels, bits)
    box = rows, columns, channels, 2**bits - 1
    other = cascade_reference.decode_payload(file.read(), True, *box)[0]
    for y in range(rows):
        for x in range(columns):
            if picture[top + y, left + x].tolist() == key:
                picture[top + y, left + x] = other[y, x]
    return picture
