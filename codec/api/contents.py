"""Which chunks make up a picture, and which model reads each."""

from typing import NamedTuple

from ..container.file import File, parse_file
from ..container.limits import check_size
from ..errors import FormatError
from ..images.metadata import Metadata
from ..models.interface import Model, Stored
from ..models.table import BY_CHUNK
from ..samples.geometry import Geometry

ALPHA_CHUNK = "ALPH"
METADATA_CHUNK = "meta"
REQUIRED_CHUNKS = (*BY_CHUNK, ALPHA_CHUNK)


class Contents(NamedTuple):
    """A file whose chunks fit together and whose size is within the limits."""

    file: File
    chunk: str
    """The name of the model's."""

    @property
    def model(self) -> Model:
        return BY_CHUNK[self.chunk]

    @property
    def has_alpha(self) -> bool:
        return self.file.header.channels in (2, 4)

    @property
    def geometry(self) -> Geometry:
        """Of the grey or RGB planes."""
        width, height, channels, bits = self.file.header
        return Geometry(height, width, channels - self.has_alpha, bits)

    @property
    def stored(self) -> Stored:
        cut_off = self.file.unfinished == self.chunk
        return Stored(self.chunk, self.file.chunks[self.chunk], self.geometry, cut_off=cut_off)

    def whole_chunk(self, name: str) -> bytes | None:
        return None if name == self.file.unfinished else self.file.chunks.get(name)

    def metadata_entries(self) -> dict[str, bytes]:
        packed = self.whole_chunk(METADATA_CHUNK)
        if packed is None:
            return {}
        from ..container.metadata import unpack_entries

        return unpack_entries(packed)

    def metadata(self) -> Metadata:
        return Metadata.from_entries(self.metadata_entries())


def read_contents(data: object, max_pixels: int, *, allow_cut: bool = False) -> Contents:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise FormatError(f"expected the bytes of a .pdec file, not {type(data).__name__}")
    file = parse_file(bytes(data), REQUIRED_CHUNKS, allow_cut=allow_cut)
    check_size(file.header.width, file.header.height, max_pixels)
    models = [name for name in file.chunks if name in BY_CHUNK]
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
