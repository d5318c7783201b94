"""Lays a comparison out as HTML. Whatever comes from outside passes through `escape`."""

import math
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from ..images.metadata import Metadata
from ..models.interface import Masks
from ..samples.geometry import Pixels
from . import drawings
from .comparison import Comparison, Contender

SAME_SIZE = 0.05
"""A file further off pdec's size than this share is marked, and cannot be the best."""

_COLUMNS = ("", "setting", "bytes", "bits a pixel", "PSNR, dB", "SSIM", "encode, ms", "decode, ms")


class HtmlPage:
    def __init__(
        self,
        comparison: Comparison,
        codecs: list[Contender],
        methods: list[Contender],
        metadata: Metadata,
    ) -> None:
        self._comparison, self._codecs, self._methods = comparison, codecs, methods
        self._metadata = metadata
        self._window = drawings.shown_window(*comparison.source.shape[:2])
        self._error_range = drawings.error_range(self._errors(codecs[0].pixels))

    def html(self, name: str, reference_name: str | None, notes: Sequence[str]) -> str:
        height, width, channels = self._comparison.source.shape
        shown_height, shown_width, _ = self._comparison.source[self._window].shape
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
            cards="".join([*self._input_cards(), *map(self._contender_card, self._codecs)]),
            methods=self._methods_section(),
            error_range=self._error_range,
            error_colours=", ".join(drawings.ERROR_COLOURS),
            mask_legend=_mask_legend(self._codecs[0].masks),
        )

    def _table(self, contenders: list[Contender], same_size: bool) -> str:
        def offset(contender: Contender) -> float:
            return contender.size / contenders[0].size - 1 if same_size else 0

        comparable = [contender for contender in contenders if offset(contender) <= SAME_SIZE]
        best_psnr = max(contender.psnr for contender in comparable)
        best_ssim = max(contender.ssim for contender in comparable)
        rows = []
        for contender in contenders:
            is_off = abs(offset(contender)) > SAME_SIZE
            remark = f" <mark>{offset(contender):+.0%}</mark>" if is_off else ""
            cells = [
                escape(contender.setting),
                f"{contender.size:,}{remark}",
                f"{8 * contender.size / math.prod(contender.pixels.shape[:2]):.3f}",
                _strong_if(contender.psnr == best_psnr, _decibels(contender.psnr)),
                _strong_if(contender.ssim == best_ssim, f"{contender.ssim:.4f}"),
                f"{1000 * contender.encode_seconds:,.1f}",
                f"{1000 * contender.decode_seconds:,.1f}",
            ]
            data = "".join(f"<td>{cell}</td>" for cell in cells)
            rows.append(f'<tr><th scope="row">{escape(contender.name)}</th>{data}</tr>\n')
        head = "".join(f'<th scope="col">{column}</th>' for column in _COLUMNS)
        return f'<div class="table"><table>\n<tr>{head}</tr>\n{"".join(rows)}</table></div>'

    def _methods_section(self) -> str:
        if not (self._methods and (masks := self._methods[0].masks)):
            return ""
        return Template(_asset("methods.html")).substitute(
            density=f"{masks.points[0].mean():.1%}",
            table=self._table(self._methods, same_size=False),
            cards="".join(map(self._contender_card, self._methods)),
        )

    def _input_cards(self) -> list[str]:
        inputs = {"reference": self._comparison.reference, "input": self._comparison.source}
        return [
            _card(name, "", self._layers(each)) for name, each in inputs.items() if each is not None
        ]

    def _contender_card(self, contender: Contender) -> str:
        layers = self._layers(contender.pixels)
        if contender.masks:
            layers["mask"] = drawings.mask_url(contender.masks, self._window)
        return _card(
            contender.name, f"{contender.size:,} bytes, {_decibels(contender.psnr)} dB", layers
        )

    def _layers(self, pixels: Pixels) -> dict[str, str]:
        layers = {"picture": drawings.picture_url(pixels[self._window], self._metadata)}
        if pixels is not self._comparison.truth:
            layers["error"] = drawings.error_url(self._errors(pixels), self._error_range)
        return layers

    def _errors(self, pixels: Pixels) -> Pixels:
        return drawings.largest_errors(self._comparison.truth[self._window], pixels[self._window])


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
