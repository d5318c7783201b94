"""What a reader gathers on its way through a file."""

from dataclasses import replace

from ..exif import resolution
from ..losses import Ledger
from ..metadata import EXIF_PREFIX, KINDS, Density, Metadata, pack_list


class Findings(Ledger):
    """The metadata that is kept, beside the ledger of all that is not."""

    def __init__(self, format: str) -> None:
        super().__init__(format)
        self.entries: dict[str, bytes] = {}
        self.comments: list[bytes] = []
        self.dpi: Density | None = None
        self.aspect: Density | None = None

    def keep(self, name: str, blob: bytes | memoryview) -> None:
        """The first of a kind counts."""
        blob = bytes(blob).removeprefix(EXIF_PREFIX) if name == "exif" else bytes(blob)
        if blob and self.entries.setdefault(name, blob) != blob:
            self.enter(f"further {KINDS[name].label}", strippable=KINDS[name].strippable)

    def keep_boxed_exif(self, body: bytes | memoryview) -> None:
        """HEIF and JPEG XL start with the distance to the TIFF header."""
        self.keep("exif", body[4 + int.from_bytes(body[:4]) :])

    def enter_damaged(self, name: str) -> None:
        self.enter(f"damaged {KINDS[name].label}", strippable=KINDS[name].strippable)

    def metadata(self, *, exif_resolution: bool = True) -> Metadata:
        """`exif_resolution`: it stands in where the file states none of its own."""
        comments = pack_list([comment for comment in self.comments if comment])
        metadata = Metadata.from_entries(self.entries).with_extras({"comment": comments})
        dpi = self.dpi or (resolution(metadata.exif) if exif_resolution else None)
        return replace(metadata, dpi=dpi, aspect=None if dpi else self.aspect)
