"""Lets Pillow open and save .pdec files. Nothing but Pillow is imported until one is met."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

from PIL import Image, ImageFile

from ..container.limits import DEFAULT_MAX_PIXELS
from ..container.signature import MAGIC, SUFFIX
from ..errors import FormatError, ImageError, LimitError, OptionError

if TYPE_CHECKING:
    from ..images.picture import Picture

FORMAT = "PDEC"
METADATA_KEYS = ("icc_profile", "exif", "xmp", "dpi")


class _UnreadableFile(FormatError, OSError):
    """Pillow's users catch OSError, and pdec's catch PdecError."""


class _OversizedFile(LimitError, Image.DecompressionBombError):
    pass


@contextmanager
def _as_pillows_errors() -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise _UnreadableFile(str(error)) from None
    except LimitError as error:
        raise _OversizedFile(str(error)) from None


class PdecImageFile(ImageFile.ImageFile):
    format = FORMAT
    format_description = "pdec diffusion codec"
    n_frames, is_animated = 1, False
    _scale, _frame = 1, 0
    _picture: "Picture | None" = None

    def _open(self) -> None:
        from ..api.contents import read_contents
        from .pillow_modes import mode_for

        assert self.fp is not None
        self.file_bytes = self.fp.read()
        # As with Pillow's own formats, a cut-off file opens, and fails when it is loaded.
        with _as_pillows_errors():
            contents = read_contents(self.file_bytes, _max_pixels(), allow_cut=True)
            self._metadata = contents.metadata()
        height, width, _ = contents.layout.frame_shape
        self._size, self._mode = (width, height), mode_for(contents.layout)
        self.n_frames, self.is_animated = contents.layout.frames, contents.layout.frames > 1
        self.info.update(_pillow_info(self._metadata))
        self._mark_unloaded()

    def _mark_unloaded(self) -> None:
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self.size), 0, None)]

    def tell(self) -> int:
        return self._frame

    def seek(self, frame: int) -> None:
        if not 0 <= frame < self.n_frames:
            raise EOFError("no more frames in the file")
        if frame != self._frame:
            self._frame = frame
            self._mark_unloaded()

    def load(self) -> Any:
        if self.tile:
            from .pillow_modes import as_pillow_shows

            with _as_pillows_errors():
                shown = as_pillow_shows(self._decoded().only_frame(self._frame))
            self.im = shown.im.copy() if shown.readonly else shown.im
            self._size, self._mode, self.readonly, self.tile = shown.size, shown.mode, 0, []
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
            if self.n_frames == 1:
                self._picture = None
        return Image.Image.load(self)

    def _decoded(self) -> "Picture":
        """Kept, since the frames of a stack are decoded several at a time."""
        from ..api import decoding
        from ..api.contents import read_contents

        if self._picture is None:
            allow_cut = ImageFile.LOAD_TRUNCATED_IMAGES
            contents = read_contents(self.file_bytes, _max_pixels(), allow_cut=allow_cut)
            self._picture = decoding.decode_picture(contents, self._scale)
        return self._picture

    def whole_picture(self) -> "Picture":
        """The current frame with all that Pillow has no place for, for saving it again."""
        from dataclasses import replace

        from ..images.placement import one_frame

        return one_frame(replace(self._decoded(), metadata=self._metadata), self._frame)

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Picks the coarsest scale that is still at least `size`, as Pillow does for JPEG."""
        from ..api.decoding import SCALES

        if not self.tile or self._scale > 1 or self._picture or not size:
            return None
        width, height = self.size
        room = min(width // max(size[0], 1), height // max(size[1], 1))
        self._scale = scale = max(scale for scale in SCALES if scale <= max(room, 1))
        self._size = -(-width // scale), -(-height // scale)
        self._mark_unloaded()
        return self.mode, (0, 0, width / scale, height / scale)

    def verify(self) -> None:
        from ..api.contents import read_contents

        if self.fp is not None:
            with _as_pillows_errors():
                read_contents(self.file_bytes, _max_pixels())
        super().verify()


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
    from ..api.settings import Settings
    from ..images.guards import failing_as
    from ..images.losses import refusing_losses
    from ..images.pillow_images import from_pillow_image

    given = image.encoderinfo
    options = _own_options(given)
    if "frame" in options:
        raise OptionError("save takes the image's current frame; choose it with seek")
    settings = Settings.of(**options)
    info = {key: given[key] for key in (*METADATA_KEYS, "transparency", "comment") if key in given}
    with (
        refusing_losses(settings.strict, strip=settings.strip),
        failing_as("the Pillow image cannot be read"),
    ):
        picture = from_pillow_image(image, None, settings.max_pixels, saved_with=info)
    file.write(encode(picture, **options))


def _own_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Like Pillow's own plugins, this ignores keywords that are meant for other formats."""
    from PIL.JpegPresets import presets

    from ..api.settings import OPTION_NAMES

    options = {name: value for name, value in given.items() if name in OPTION_NAMES}
    if isinstance(options.get("method"), int):  # WebP's effort
        del options["method"]
    if isinstance(options.get("lossless"), int):
        options["lossless"] = bool(options["lossless"])
    # JPEG's words and its default; and beside `lossless`, WebP's effort again.
    if options.get("quality") in ("keep", -1, *presets) or options.get("lossless"):
        options.pop("quality", None)
    return options


def _save_all(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    """Without this, Pillow would drop `append_images` in silence."""
    from ..images.pillow_images.source import frame_count, source_of

    if image.encoderinfo.get("append_images") or frame_count(image, source_of(image)) > 1:
        raise ImageError(
            "save writes one frame; save each to a file of its own, or give pdec.encode a stack"
        )
    _save(image, file, filename)


def register() -> None:
    Image.register_open(FORMAT, PdecImageFile, lambda prefix: prefix.startswith(MAGIC))
    Image.register_save(FORMAT, _save)
    Image.register_save_all(FORMAT, _save_all)
    Image.register_extension(FORMAT, SUFFIX)
    Image.register_mime(FORMAT, "image/x-pdec")
