"""Lets Pillow open and save .pdec files. Nothing but Pillow is imported until one is met."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from PIL import Image, ImageFile

from ..container.limits import DEFAULT_MAX_PIXELS
from ..container.signature import MAGIC, SUFFIX
from ..errors import FormatError, ImageError, OptionError, PdecWarning

FORMAT = "PDEC"
MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
METADATA_KEYS = ("icc_profile", "exif", "xmp", "dpi")


class _UnreadableFile(FormatError, OSError):
    """Pillow's users catch OSError, and pdec's catch PdecError."""


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise _UnreadableFile(str(error)) from None


class PdecImageFile(ImageFile.ImageFile):
    format = FORMAT
    format_description = "pdec diffusion codec"
    _scale = 1

    def _open(self) -> None:
        from ..api.contents import read_contents

        assert self.fp is not None
        # As with Pillow's own formats, a cut-off file opens, and fails when it is loaded.
        with _as_os_error():
            contents = read_contents(self.fp.read(), _max_pixels(), allow_cut=True)
            metadata = contents.metadata()
        width, height, channels, bits = contents.file.header
        self._size = width, height
        self._mode = "I;16" if (channels, bits) == (1, 16) else MODES[channels]
        self.info.update(_pillow_info(metadata))
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, width, height), 0, (1,))]

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Picks the coarsest scale that is still at least `size`, as Pillow does for JPEG."""
        from ..api.decoding import SCALES

        if not self.tile or self._scale > 1 or not size:
            return None
        width, height = self.size
        room = min(width // max(size[0], 1), height // max(size[1], 1))
        self._scale = scale = max(scale for scale in SCALES if scale <= max(room, 1))
        self._size = -(-width // scale), -(-height // scale)
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self.size), 0, (scale,))]
        return self.mode, (0, 0, width / scale, height / scale)

    def verify(self) -> None:
        from ..api.contents import read_contents

        if self.fp is not None:
            self.fp.seek(0)
            with _as_os_error():
                read_contents(self.fp.read(), _max_pixels())
        super().verify()


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        from ..api.contents import read_contents
        from ..api.decoding import decode_picture
        from ..images.pillow import to_pillow

        assert self.fd is not None
        (scale,) = self.args
        with _as_os_error():
            allow_cut = ImageFile.LOAD_TRUNCATED_IMAGES
            contents = read_contents(self.fd.read(), _max_pixels(), allow_cut=allow_cut)
            pixels = decode_picture(contents, scale).pixels
        self.set_as_raw(to_pillow(pixels).tobytes())
        return -1, 0


def _max_pixels() -> int:
    """Whoever has raised Pillow's limit has raised pdec's."""
    pillows = Image.MAX_IMAGE_PIXELS
    return 1 << 40 if pillows is None else max(int(2 * pillows), DEFAULT_MAX_PIXELS)


def _pillow_info(metadata: Any) -> dict[str, Any]:
    exif = metadata.exif and b"Exif\0\0" + metadata.exif
    values = (metadata.icc, exif, metadata.xmp, metadata.dpi)
    return {key: value for key, value in zip(METADATA_KEYS, values, strict=True) if value}


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    from ..api.encoding import encode
    from ..api.settings import OPTION_NAMES

    given = image.encoderinfo
    # Like Pillow's own plugins, this ignores keywords that are meant for other formats.
    options = {name: value for name, value in given.items() if name in OPTION_NAMES}
    if "frame" in options:
        raise OptionError("save takes the image's current frame; choose it with seek")
    frames = getattr(image, "n_frames", 1)
    if frames > 1 and image.tell() == 0:
        warnings.warn(f"only the first of {frames} frames was saved", PdecWarning, stacklevel=3)
    overrides = {key: given[key] for key in (*METADATA_KEYS, "transparency") if key in given}
    if isinstance(overrides.get("exif"), Image.Exif):
        overrides["exif"] = overrides["exif"].tobytes()
    if overrides or frames > 1:
        image = image.copy()
        image.info = image.info | overrides
    file.write(encode(image, **options))


def _save_all(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    """Without this, Pillow would drop `append_images` in silence."""
    if image.encoderinfo.get("append_images") or getattr(image, "n_frames", 1) > 1:
        raise ImageError("a .pdec file holds one frame; save each frame to a file of its own")
    _save(image, file, filename)


def register() -> None:
    Image.register_open(FORMAT, PdecImageFile, lambda prefix: prefix.startswith(MAGIC))
    Image.register_decoder(FORMAT, _Decoder)
    Image.register_save(FORMAT, _save)
    Image.register_save_all(FORMAT, _save_all)
    Image.register_extension(FORMAT, SUFFIX)
    Image.register_mime(FORMAT, "image/x-pdec")
