"""Which chunks make up a picture, and which model reads each."""

from importlib import import_module
from typing import Any, NamedTuple

from .coded import Geometry
from .container.file import File, parse_file
from .container.limits import check_size
from .errors import FormatError
from .images.metadata import Metadata


class Model(NamedTuple):
    name: str
    chunk: str
    package: str

    @property
    def decoder(self) -> Any:
        return import_module(f".{self.package}.decoder", __package__)


CASCADE = Model("cascade", "CASC", "cascade")
SINGLE_MASK = Model("single mask", "MASK", "single_mask")
EXACT = Model("exact", "EXCT", "exact")
MODELS = (CASCADE, SINGLE_MASK, EXACT)

ALPHA_CHUNK = "ALPH"
METADATA_CHUNK = "meta"
REQUIRED_CHUNKS = (*(model.chunk for model in MODELS), ALPHA_CHUNK)


class Contents(NamedTuple):
    """A file whose chunks fit together and whose size is within the limits."""

    file: File
    model: Model

    @property
    def has_alpha(self) -> bool:
        return self.file.header.channels in (2, 4)

    @property
    def geometry(self) -> Geometry:
        """Of the grey or RGB planes."""
        width, height, channels, bits = self.file.header
        return Geometry(height, width, channels - self.has_alpha, bits)

    @property
    def payload(self) -> bytes:
        return self.file.chunks[self.model.chunk]

    def whole_chunk(self, name: str) -> bytes | None:
        return None if name == self.file.unfinished else self.file.chunks.get(name)

    def metadata_entries(self) -> dict[str, bytes]:
        packed = self.whole_chunk(METADATA_CHUNK)
        if packed is None:
            return {}
        from .container.metadata import unpack_entries

        return unpack_entries(packed)

    def metadata(self) -> Metadata:
        return Metadata.from_entries(self.metadata_entries())


def read_contents(data: object, max_pixels: int, *, allow_cut: bool = False) -> Contents:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise FormatError(f"expected the bytes of a .pdec file, not {type(data).__name__}")
    file = parse_file(bytes(data), REQUIRED_CHUNKS, allow_cut=allow_cut)
    check_size(file.header.width, file.header.height, max_pixels)
    models = [model for model in MODELS if model.chunk in file.chunks]
    if not models and file.cut_off:
        raise FormatError("the file is cut off before its picture begins")
    if len(models) != 1:
        raise FormatError(f"damaged file: it holds {len(models)} pictures")
    contents = Contents(file, models[0])
    if ALPHA_CHUNK in file.chunks and not contents.has_alpha:
        raise FormatError("damaged file: it holds an alpha channel that its header does not name")
    if contents.has_alpha and ALPHA_CHUNK not in file.chunks and not file.cut_off:
        raise FormatError("damaged file: its alpha channel is missing")
    return contents
