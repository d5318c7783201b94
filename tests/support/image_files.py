"""Makes the image files that the tests of reading and writing need."""

import io
import struct
import warnings
import zlib

import numpy as np
import tifffile
from pdec.errors import PdecWarning
from pdec.images.read import read_picture
from PIL import Image, ImageCms

LIMIT = 1 << 28
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def read(data, frame=None, max_pixels=LIMIT):
    return read_picture(io.BytesIO(data), frame=frame, max_pixels=max_pixels)


def noted(call, *arguments, **keywords):
    """The result, and all its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PdecWarning)
        result = call(*arguments, **keywords)
    return result, "\n".join(str(each.message) for each in caught)


def random_pixels(channels, dtype=np.uint8, size=(13, 17)):
    top = np.iinfo(dtype).max
    return np.random.default_rng(channels).integers(0, top, (*size, channels), dtype, True)


def ramp(channels=3, size=(24, 40)):
    """Smooth enough for a lossy format, and different in every corner."""
    rows, columns = np.indices(size)
    planes = [5 * columns + 2 * rows, 9 * rows, 250 - 4 * columns, 255 - 3 * rows]
    return np.stack(planes[:channels], axis=-1).astype(np.uint8)


def saved(image, format, **settings):
    if isinstance(image, np.ndarray):
        image = Image.fromarray(image[..., 0] if image.shape[2:] == (1,) else image)
    file = io.BytesIO()
    image.save(file, format, **settings)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def tiff(samples, **settings):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **settings)
    return file.getvalue()


def png_chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def with_chunks(png, *chunks):
    """Puts chunks right after the header."""
    return png[:33] + b"".join(chunks) + png[33:]


def low_bit_png(levels, bits, *chunks):
    """Grey, with `bits` a sample."""
    height, width = levels.shape
    planes = np.unpackbits(levels.astype(np.uint8)[..., None], axis=2)[..., 8 - bits :]
    rows = np.pad(np.packbits(planes.reshape(height, -1), axis=1), ((0, 0), (1, 0)))
    header = png_chunk(b"IHDR", struct.pack(">IIB4x", width, height, bits))
    pixels = png_chunk(b"IDAT", zlib.compress(rows.tobytes()))
    return b"".join([b"\x89PNG\r\n\x1a\n", header, *chunks, pixels, png_chunk(b"IEND", b"")])


def with_segments(jpeg, *segments):
    """Puts (marker, body) pairs right after the start marker."""
    packed = (struct.pack(">BBH", 255, marker, len(body) + 2) + body for marker, body in segments)
    return jpeg[:2] + b"".join(packed) + jpeg[2:]


def box(name, *parts):
    return struct.pack(">I", 8 + sum(map(len, parts))) + name + b"".join(parts)


def exif_with_thumbnail(orientation, thumbnail):
    main = struct.pack("<HHHIII", 1, 0x0112, 3, 1, orientation, 26)
    second = struct.pack("<HHHIIHHIII", 2, 0x0201, 4, 1, 56, 0x0202, 4, 1, len(thumbnail), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + main + second + thumbnail


def camera_exif(orientation=None):
    exif = Image.Exif()
    exif[0x010F] = "Maker"
    exif[0x8769] = {0x9003: "2020:01:02 03:04:05", 0xA002: 40, 0xA003: 24}
    exif[0x8825] = {1: "N"}
    if orientation:
        exif[0x0112] = orientation
    return exif.tobytes()


def parsed_exif(block):
    exif = Image.Exif()
    exif.load(block)
    return exif


def grey_press_profile():
    """A CMYK profile in which only the black ink shows: L* falls from 100 to 0 along it."""
    identity = bytes(range(256))
    matrix = struct.pack(">9i", *(65536 * np.eye(3, dtype=int)).flat)
    grid = bytes([255, 128, 128, 0, 128, 128]) * 8
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + matrix + identity * 4 + grid + identity * 3
    header = struct.pack(">I4xI", 144 + len(table), 0x02100000) + b"prtrCMYKLab " + bytes(12)
    header += b"acsp" + bytes(28) + struct.pack(">3I", 63190, 65536, 54061)
    return header.ljust(128, b"\0") + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
