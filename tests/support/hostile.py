"""What the mutation tests and the fuzzer share: hostile input, and what pdec owes it."""

import struct
import warnings

import pdec
import zstandard
from pdec.api.contents import METADATA_CHUNK, read_contents
from pdec.api.inspection import masks
from pdec.blocks.records import ARRAY
from pdec.container.file import Header, build_file
from pdec.models.table import BY_CHUNK
from specimens import chunks_of, header_of

MAX_PIXELS = 140_000  # enough for every model to split an image into streams

# A recipe is these fields and then a payload. Any bytes are a recipe, and all but RAW ones give a
# file with valid checksums, so that a mutation reaches the models.
_RECIPE = struct.Struct("<BBHH")  # kind, flags, width - 1, height - 1
CHUNKS = [*BY_CHUNK, ARRAY]
METADATA, RAW = len(CHUNKS), len(CHUNKS) + 1
COLOUR, DEEP, CUT, INSPECT = 1, 2, 4, 8
SCALE_SHIFT, ALPHA = 4, 64


def recipes_of(data):
    """The recipes that rebuild the parts of a file."""
    (width, height, channels, bits), chunks = header_of(data), chunks_of(data)
    flags = COLOUR * (channels > 2 and "GREY" not in chunks) + DEEP * (bits == 16)
    flags += ALPHA * (ARRAY in chunks and channels in (2, 4))
    parts = {CHUNKS.index(name): chunks[name] for name in CHUNKS if name in chunks} | {RAW: data}
    if METADATA_CHUNK in chunks:
        parts[METADATA] = zstandard.decompress(chunks[METADATA_CHUNK])
    return [_RECIPE.pack(kind, flags, width - 1, height - 1) + part for kind, part in parts.items()]


def try_recipe(recipe):
    """Returns whether the file was accepted. Anything but that or a PdecError is a finding."""
    kind, flags, width, height = _RECIPE.unpack_from(recipe.ljust(_RECIPE.size, b"\0"))
    kind, payload = kind % (RAW + 1), recipe[_RECIPE.size :]
    channels = (3 if flags & COLOUR else 1) + bool(flags & ALPHA)
    header = Header(width + 1, height + 1, channels, 16 if flags & DEEP else 8)
    if kind == RAW:
        data = payload
    elif kind == METADATA:
        chunks = {METADATA_CHUNK: zstandard.compress(payload), CHUNKS[0]: b""}
        data = build_file(header, chunks)
    else:
        data = build_file(header, {CHUNKS[kind]: payload})
    if flags & CUT:
        data = data[:-5]
    try:
        if kind == METADATA:
            read_contents(data, MAX_PIXELS).metadata()
        elif flags & INSPECT:
            pdec.info(data, max_pixels=MAX_PIXELS)
            masks(read_contents(data, MAX_PIXELS))
        else:
            _decode(data, scale=1 << (flags >> SCALE_SHIFT & 3), partial=bool(flags & CUT))
    except pdec.PdecError as error:
        assert str(error).isprintable()
        return False
    return True


def _decode(data, scale, partial):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", pdec.PdecWarning)
        pixels = pdec.decode(data, scale=scale, partial=partial, max_pixels=MAX_PIXELS, threads=1)
    layout = read_contents(data, MAX_PIXELS, allow_cut=True).layout.reduced(scale)
    assert (pixels.shape, pixels.dtype) == (layout.shape, layout.dtype)
