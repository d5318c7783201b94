"""Makes a `Picture` of a TIFF file's pages."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import numpy as np
import tifffile

from ....container.limits import MAX_METADATA_BYTES
from ....errors import ImageError
from ....samples.geometry import Pixels
from ....samples.layout import Layout
from ....samples.types import PLAIN_TYPES
from ...guards import check_limits, check_size, choose_frame, failing_as
from ...losses import Ledger, lose, note
from ...metadata import Metadata
from ...orientation import upright
from ...picture import Picture
from ...tiff_directory import SHORT, Directory, Field
from ...transparency import STRAIGHTENED
from .. import arrays
from . import adapting, entries, geo, imagej, ome, tags
from .colour import Colouring, is_gradient, palette, shows_counts
from .planes import Planes, page_at
from .series import Series, series_of
from .storage import Storage
from .survey import Inventory, enter_leftovers, survey

_ONE_FILE_ONLY: dict[str, Any] = dict.fromkeys(
    ["_multifile", "is_mmstack", "is_ndtiff", "is_scanimage", "is_ndpi"], False
)
"""Keeps tifffile from opening the files that this one names, and from guessing at offsets."""
_PADDING = 16
_MAX_MASK_PIXELS = 8 * (MAX_METADATA_BYTES - (1 << 20))


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    found = survey(file)
    file.seek(0)
    has_name = isinstance(getattr(file, "name", None), str)
    tiff = tifffile.TiffFile(file, name=None if has_name else "unnamed", **_ONE_FILE_ONLY)
    with Ledger("TIFF") as ledger:
        source = _ChosenPages(tiff, found, frame, max_pixels, ledger)
        picture = source.picture()
        enter_leftovers(found, file, source.end, ledger)
        return picture


class _ChosenPages:
    """The pages that become the picture: all of them if they are alike, else the chosen one."""

    def __init__(
        self, tiff: Any, found: Inventory, frame: int | None, max_pixels: int, ledger: Ledger
    ) -> None:
        self._tiff, self._found, self._max_pixels, self._ledger = tiff, found, max_pixels, ledger
        offsets = [page.offset for page in found.pages]
        if len(offsets) > 1 and found.broken_links and frame is None:
            raise ValueError(f"it is cut off after {len(offsets)} pages")
        alike = len({(page.size, page.kind) for page in found.pages}) == 1
        if not alike:
            if frame is None:
                raise ImageError(
                    f"the TIFF's {len(offsets)} pages differ in size or type, and so form no "
                    f"stack; pick one with --frame N (0 to {len(offsets) - 1})"
                )
            offsets, frame = [offsets[choose_frame(frame, len(offsets), "a TIFF")]], None
        self._frame = frame
        page = self._page = page_at(tiff, offsets[0]).keyframe
        check_size(page.imagewidth, page.imagelength, max_pixels)
        self._first = found.reader.directory(offsets[0])
        texts = [self._first.text(tag) for tag in tags.DESCRIPTIONS]
        self._is_imagej = any(map(imagej.is_description, texts))
        self._is_placed = any(map(ome.is_description, texts)) or bool(
            self._first.only(tags.GEO - {tags.GDAL_METADATA, tags.NODATA}).fields
        )
        counts = self._is_imagej or self._is_placed or tags.NODATA in self._first.fields
        if int(page.photometric) == tags.PALETTE and not counts:
            tables = map(found.reader.directory, offsets)
            counts = all(shows_counts(each, page.bitspersample) for each in tables)
        self._colouring = Colouring(page, self._first, counts)
        whole = series_of(tiff, offsets, page, ledger) if alike else None
        self._series = whole or Series.undescribed(offsets, page)
        self._planes = Planes(tiff, self._series.offsets, max_pixels)
        self.end = 0
        """Of the pages that have no directories."""
        if self._series.pages > len(offsets):
            self.end = page.dataoffsets[0] + self._series.pages * page.nbytes
        end = max(self.end, 0 if tiff.is_lsm else found.end)  # LSM states the unpacked sizes.
        if frame is None and (end > found.reader.size or self._lacks_pages()):
            raise ValueError("it is cut off")

    def picture(self) -> Picture:
        layout, read_frame = self._arranged()
        check_limits(layout, self._frame, self._max_pixels)

        def guarded(index: int) -> Pixels:
            with failing_as("damaged or unsupported TIFF file"):
                return read_frame(index)

        frame = self._frame if layout.frames > 1 else None
        offsets = self._series.offsets
        if frame is not None:
            offsets = [offsets[frame * len(offsets) // layout.frames]]
        directory = self._directory(offsets)
        metadata = self._metadata(directory, offsets, layout)
        layout, metadata = self._with_nodata(layout, metadata, directory)
        form = self._form(directory, layout)
        metadata = metadata.with_extras({"tiff_form": form.to_block()})
        picture = Picture(layout, guarded, metadata, measured=self._colouring.has_indices)
        if frame is not None:
            metadata = adapting.for_frame(metadata, layout, frame)
            picture = picture.only_frame(frame)
        metadata = adapting.fitted(metadata, picture.layout, Storage.of(picture.layout, form))
        picture = arrays.loaded(replace(picture, metadata=metadata))
        if self._colouring.premultiplied:
            lose(STRAIGHTENED)
        if self._colouring.uses_palette and is_gradient(palette(self._first)):
            note("the TIFF's indices were replaced by their palette's colours")
        return self._turned(picture, directory, form)

    def _lacks_pages(self) -> bool:
        """A description may outlive its stack; but then nothing follows the one page."""
        found, text = self._found, self._first.text(tags.DESCRIPTION)
        rest = found.reader.size - max(found.end, found.reader.end)
        stack = imagej.is_description(text) and not imagej.fits(self._first, 1, 1)
        return stack and not self._series.kind and bool(found.broken_links or rest > _PADDING)

    def _arranged(self) -> tuple[Layout, Callable[[int], Pixels]]:
        series, page, planes, colouring = self._series, self._page, self._planes, self._colouring
        dtype = colouring.dtype
        is_picture = dtype in PLAIN_TYPES and (colouring.colours == 3 or colouring.alpha)
        joined = planes.bands == 1 or is_picture or colouring.converts
        ordinary = (
            dtype in PLAIN_TYPES
            and series.pages * planes.depth == 1
            and colouring.samples == colouring.colours + colouring.alpha
        )
        outer = len(series.shape) - len(page.shape)
        shape, axes = series.shape[:outer], series.axes[:outer]
        if (series.shape[outer:], series.axes[outer:]) != (page.shape, page.axes) or ordinary:
            if not (ordinary or colouring.converts):
                with suppress(ImageError):  # The description may name no Y and X.
                    layout = Layout(series.shape, series.axes, dtype)
                    return layout, arrays.frame_reader(layout, planes.run)
            shape, axes = ((series.pages,), "I") if series.pages > 1 else ((), "")
        if {"X", "Y"} & {*axes} or not all("A" <= axis <= "Z" for axis in axes):
            axes = "Q" * len(axes)
        bands, samples = (1, colouring.samples) if joined else (planes.bands, 1)
        sizes = (bands, planes.depth, *planes.shape[:2], samples)
        for size, axis in zip(sizes, "SZYXS", strict=True):
            if size > 1 or axis in "YX":
                shape, axes = (*shape, size), axes + axis

        def read_frame(index: int) -> Pixels:
            number, rest = divmod(index, bands * planes.depth)
            band, level = divmod(rest, planes.depth)
            wanted = range(planes.bands) if joined else [band]
            parts = [planes.plane(number, each, level) for each in wanted]
            stored = np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0]
            offset = series.offsets[min(number, len(series.offsets) - 1)]
            own = self._found.reader.directory(offset) if colouring.converts else self._first
            return colouring.apply(stored, own)

        colours, alpha = (colouring.colours, colouring.alpha) if joined else (1, False)
        return Layout(shape, axes, dtype, colours, alpha), read_frame

    def _directory(self, offsets: list[int]) -> Directory:
        """The tags of the first of these pages, and those that describe the whole series."""
        reader = self._found.reader
        directory = reader.directory(offsets[0])
        if self._series.kind:
            directory.fields = self._first.fields | directory.fields
            directory.children = self._first.children | directory.children
        differences: set[str] = set()
        for offset in offsets[1:]:
            page = reader.directory(offset)
            differences |= entries.differences(page, directory, not self._colouring.uses_palette)
        for label in sorted(differences):
            self._ledger.enter(label)
        return directory

    def _metadata(self, directory: Directory, offsets: list[int], layout: Layout) -> Metadata:
        metadata = entries.metadata_of(directory, self._colouring.converts, self._ledger)
        if self._colouring.space == tags.INKS:
            metadata = metadata.without("icc")
        if self._series.kind == "ome":
            xml = ome.Ome(metadata.extras["ome"])
            moved = self._series.offsets != [page.offset for page in self._found.pages]
            if moved or xml.names_files:
                xml.number_pages_in_order()
                metadata = metadata.with_extras({"ome": xml.to_bytes()})
            if moved and "imagej" in metadata.extras:
                self._ledger.enter("ImageJ's description, which orders the pages otherwise")
                metadata = metadata.without("imagej")
        return metadata.with_extras({"mask": self._mask(offsets) or self._implied_mask(directory)})

    def _mask(self, offsets: list[int]) -> bytes | None:
        entry, size, chosen = None, self._planes.shape[:2], {0, *offsets}
        for owner, mask in self._found.masks:
            if owner not in chosen:
                continue
            fits = len(offsets) == 1 and list(mask.size) == size and mask.kind[:2] == (1, 1)
            if fits and entry is None and math.prod(size) <= _MAX_MASK_PIXELS:
                samples = Planes(self._tiff, [mask.offset], self._max_pixels).plane(0)[..., 0]
                if np.isin(samples, (0, 1 if samples.dtype.kind == "b" else 255)).all():
                    entry = geo.mask_entry(samples != 0)
                    continue
            self._ledger.enter("a mask")
        return entry

    def _implied_mask(self, directory: Directory) -> bytes | None:
        """That of GDAL's NODATA_VALUES, which loss would change if it were not stored."""
        planes, page = self._planes, self._page
        marked = geo.nodata_pixel(directory, page.dtype, page.samplesperpixel)
        if marked is None:
            return None
        height, width, _ = planes.shape
        if self._series.pages * planes.depth > 1 or height * width > _MAX_MASK_PIXELS:
            note("the pixels that NODATA_VALUES masks stay the same only if no sample changes")
            return None
        implied = geo.ImpliedMask(marked, height, width)
        for band in range(planes.bands):
            implied.add(planes.plane(0, band))
        return implied.entry()

    def _with_nodata(
        self, layout: Layout, metadata: Metadata, directory: Directory
    ) -> tuple[Layout, Metadata]:
        """The tag stays among the others only if the layout cannot hold just its value."""
        text = directory.text(tags.NODATA)
        stored = geo.number_for(text, layout.dtype)
        if stored is None or not math.isfinite(stored):
            return layout, metadata
        greatest = geo.number_for(text, layout.dtype, rounded_up=True)
        if greatest != stored and not (self._planes.plane(0) == stored).any():
            stored = greatest
        if layout.dtype.kind == "f" and stored != geo.number_for(text, np.dtype("f8")):
            return replace(layout, nodata=stored), metadata
        nodata = self._colouring.nodata(stored)
        if nodata is None:
            self._ledger.enter("the inks' no-data value")
        others = directory.only(tags.GEO - {tags.NODATA}).to_block()
        return replace(layout, nodata=nodata), metadata.with_extras({"geo": others})

    def _form(self, directory: Directory, layout: Layout) -> Directory:
        series = self._series
        form = Directory(self._colouring.form(directory, layout.colours == 3))
        if self._planes.bands > 1 and not layout.axes.endswith("SYX") and self._planes.depth == 1:
            form.fields[tags.PLANAR] = Field.of(SHORT, tags.SEPARATE_PLANES)
        if directory.number(tags.RESOLUTION_UNIT) == tags.CENTIMETRE:
            form.fields[tags.RESOLUTION_UNIT] = Field.of(SHORT, tags.CENTIMETRE)
        if (orientation := directory.number(tags.ORIENTATION)) in range(2, 9):
            form.fields[tags.ORIENTATION] = Field.of(SHORT, orientation)
        storage = Storage.of(layout, form)
        differs = (series.shape, series.axes) != (storage.shape, storage.axes)
        if series.kind == "shaped" and differs and not self._colouring.uses_palette:
            shape = json.dumps({"shape": series.shape, "axes": series.axes})
            form.fields[tags.DESCRIPTION] = Field.of_text(shape.encode())
        return form

    def _turned(self, picture: Picture, directory: Directory, form: Directory) -> Picture:
        """Data stays as it is stored, with its tag: maps, masks and arrays all count so."""
        layout = picture.layout
        if not layout.is_ordinary or self._is_placed or "mask" in picture.metadata.extras:
            return picture
        form.fields.pop(tags.ORIENTATION, None)
        metadata = picture.metadata.with_extras({"tiff_form": form.to_block()})
        picture = replace(picture, metadata=metadata)
        turned = upright(picture, directory.number(tags.ORIENTATION) or None)
        layout = replace(layout, shape=turned.layout.shape, axes=turned.layout.axes)
        return replace(turned, layout=layout)
