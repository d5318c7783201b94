"""A slow, plain decoder of whole files that follows format_spec.md line by line."""

import io
import zlib

import array_reference
import bounded_reference
import cascade_reference
import edges_reference
import exact_reference
import layers_reference
import numpy as np
import predicted_reference
import single_mask_reference
from coder_reference import read_number


def decode_model(name, payload, shape, bits, planes, holes):
    if name == "MRGD":
        name, payload = ("EXCT", "PRED")[payload[0]], payload[1:]
    if name == "EDGE":
        return np.atleast_3d(edges_reference.decode(payload, *shape[:2], holes))
    if name in ("CASC", "CAS2"):
        return cascade_reference.decode_payload(payload, name == "CAS2", *shape, 2**bits - 1)[0]
    if name == "BNDC":
        return bounded_reference.decode(payload, *shape, planes, holes)
    if name == "LAYR":
        return layers_reference.decode(payload, *shape, bits)
    if name == "PRED":
        return predicted_reference.decode(payload, *shape, bits, planes, holes)
    if name == "MASK":
        return single_mask_reference.decode(payload, *shape, bits)[0]
    return exact_reference.decode(payload, *shape, bits)


def decode(data):
    file = io.BytesIO(data)
    assert file.read(5) == b"PDEC\1"
    width, height = read_number(file), read_number(file)
    channels, size = divmod(file.read(1)[0], 16)
    count, chunks = file.read(1)[0], {}
    header = data[: file.tell()]
    for _ in range(count):
        start, name = file.tell(), file.read(4).decode()
        chunks[name] = file.read(read_number(file))
        assert zlib.crc32(header + data[start : file.tell()]).to_bytes(4, "little") == file.read(4)
    assert not file.read()
    if "ARRY" in chunks:
        array = array_reference.decode(chunks["ARRY"], height, width, channels, decode_model)
        if "FLAT" in chunks:
            return array.ravel()[: int.from_bytes(chunks["FLAT"], "little")]
        return array
    shape, dtype = (height, width, 1 if channels < 3 else 3), np.dtype(f"u{size}")
    pixels = array_reference.decode_block(
        chunks, shape, channels % 2 == 0, dtype, None, 1, decode_model
    )
    return pixels[..., 0] if channels == 1 else pixels
