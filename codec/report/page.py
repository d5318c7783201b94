"""Lays a contest out as HTML. Whatever comes from outside passes through `escape`."""

import math
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from ..images.metadata import Metadata
from ..models.interface import Masks
from ..samples.geometry import Pixels
from . import drawings
from .contest import Contest, Entry

SAME_SIZE = 0.05
"""A file further off pdec's size than this share is marked, and cannot be the best."""

_COLUMNS = ("", "setting", "bytes", "bits a pixel", "PSNR, dB", "SSIM", "encode, ms", "decode, ms")


class Page:
    def __init__(
        self, contest: Contest, codecs: list[Entry], methods: list[Entry], metadata: Metadata
    ) -> None:
        self._contest, self._codecs, self._methods = contest, codecs, methods
        self._metadata = metadata
        self._window = drawings.shown_window(*contest.source.shape[:2])
        self._error_range = drawings.error_range(self._errors(codecs[0].pixels))

    def html(self, name: str, reference_name: str | None, notes: Sequence[str]) -> str:
        height, width, channels = self._contest.source.shape
        shown_height, shown_width, _ = self._contest.source[self._window].shape
        against = f"the reference, {reference_name}" if reference_name else "the input"
        sentences = [
            f"{width}\N{MULTIPLICATION SIGN}{height}, {'grey' if channels == 1 else 'colour'}.",
            f"PSNR, SSIM and error maps are measured against {against}.",
            *(f"Note: {note}." for note in notes),
        ]
        if (shown_height, shown_width) != (height, width):
            sentences.append(
                f"The pictures show the middle {shown_width}\N{MULTIPLICATION SIGN}{shown_height} "
                "pixels; the figures are for the whole image."
            )
        return Template(_asset("page.html")).substitute(
            name=escape(name),
            summary=escape(" ".join(sentences)),
            style=_asset("page.css"),
            script=_asset("page.js"),
            width=shown_width,
            height=shown_height,
            table=self._table(self._codecs, same_size=True),
            cards="".join([*self._input_cards(), *map(self._entry_card, self._codecs)]),
            methods=self._methods_section(),
            error_range=self._error_range,
            error_colours=", ".join(drawings.ERROR_COLOURS),
            mask_legend=_mask_legend(self._codecs[0].masks),
        )

    def _table(self, entries: list[Entry], same_size: bool) -> str:
        def offset(entry: Entry) -> float:
            return entry.size / entries[0].size - 1 if same_size else 0

        comparable = [entry for entry in entries if offset(entry) <= SAME_SIZE]
        best_psnr = max(entry.psnr for entry in comparable)
        best_ssim = max(entry.ssim for entry in comparable)
        rows = []
        for entry in entries:
            remark = f" <mark>{offset(entry):+.0%}</mark>" if abs(offset(entry)) > SAME_SIZE else ""
            cells = [
                escape(entry.setting),
                f"{entry.size:,}{remark}",
                f"{8 * entry.size / math.prod(entry.pixels.shape[:2]):.3f}",
                _strong_if(entry.psnr == best_psnr, _decibels(entry.psnr)),
                _strong_if(entry.ssim == best_ssim, f"{entry.ssim:.4f}"),
                f"{1000 * entry.encode_seconds:,.1f}",
                f"{1000 * entry.decode_seconds:,.1f}",
            ]
            data = "".join(f"<td>{cell}</td>" for cell in cells)
            rows.append(f'<tr><th scope="row">{escape(entry.name)}</th>{data}</tr>\n')
        head = "".join(f'<th scope="col">{column}</th>' for column in _COLUMNS)
        return f'<div class="table"><table>\n<tr>{head}</tr>\n{"".join(rows)}</table></div>'

    def _methods_section(self) -> str:
        if not (self._methods and (masks := self._methods[0].masks)):
            return ""
        return Template(_asset("methods.html")).substitute(
            density=f"{masks.points[0].mean():.1%}",
            table=self._table(self._methods, same_size=False),
            cards="".join(map(self._entry_card, self._methods)),
        )

    def _input_cards(self) -> list[str]:
        source, reference = self._contest.source, self._contest.reference
        if reference is None:
            return [_card("input", "", self._layers(source))]
        return [
            _card("reference", "", self._layers(reference)),
            _card("input", "", self._layers(source)),
        ]

    def _entry_card(self, entry: Entry) -> str:
        layers = self._layers(entry.pixels)
        if entry.masks:
            layers["mask"] = drawings.mask_url(entry.masks, self._window)
        return _card(entry.name, f"{entry.size:,} bytes, {_decibels(entry.psnr)} dB", layers)

    def _layers(self, pixels: Pixels) -> dict[str, str]:
        layers = {"picture": drawings.picture_url(pixels[self._window], self._metadata)}
        if pixels is not self._contest.truth:
            layers["error"] = drawings.error_url(self._errors(pixels), self._error_range)
        return layers

    def _errors(self, pixels: Pixels) -> Pixels:
        return drawings.largest_errors(self._contest.truth[self._window], pixels[self._window])


def _card(name: str, caption: str, layers: dict[str, str]) -> str:
    images = "".join(
        f'<img class="{layer}" alt="{escape(name)}: {layer}" src="{url}">'
        for layer, url in layers.items()
    )
    return (
        f'<figure data-name="{escape(name)}"><div class="window">{images}</div>'
        f"<figcaption><b>{escape(name)}</b> {escape(caption)}</figcaption></figure>\n"
    )


def _mask_legend(masks: Masks | None) -> str:
    if masks is None:
        return "pdec stored every pixel."
    widths = ("1", "2", "4", "8 or more")
    dots = " ".join(map(_swatch, drawings.SCALE_COLOURS, widths))
    cuts = (
        "" if masks.cuts is None else _swatch(drawings.CUT_COLOUR, "Cuts, which stop diffusion. ")
    )
    return f"Stored points, by their width in pixels: {dots}. {cuts}Only pdec has a mask."


def _swatch(colour: str, meaning: str) -> str:
    return f'<i style="background: {colour}"></i> {meaning}'


def _decibels(psnr: float) -> str:
    return f"{psnr:.2f}" if psnr < math.inf else "\N{INFINITY}"


def _strong_if(condition: bool, text: str) -> str:
    return f"<strong>{text}</strong>" if condition else text


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
