"""The cascade's header and table sets: what is refused, and what the kernels rely on."""

import hashlib
from importlib import import_module

import numpy as np
import pdec
import pytest
from pdec.models.cascade.header import build_payload, parse_payload
from pdec.models.cascade.stencils import KINDS
from pdec.models.cascade.tables import FOLDER, SETS, load_tables
from pdec.models.cascade.tones import SPACES, exact_curve
from pdec.models.interface import Stored
from pdec.native import kernels
from pdec.samples.geometry import Geometry
from specimens import ROOT, chunks_of, photo, with_chunks


def payload_of(pixels):
    data = pdec.encode(pixels, method="cascade", effort=1)
    return data, chunks_of(data)["CAS2"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda payload: b"\x63" + payload[1:], "table set 99"),
        (lambda payload: payload[:1] + b"\x1c" + payload[2:], "out of range"),
        (lambda payload: payload[:3] + b"\x07" + payload[4:], "out of range"),
        (lambda payload: payload[:8], "header"),
        (lambda payload: payload[:20], "header"),
        (lambda payload: payload[:-1], "end early"),
        (lambda payload: payload + b"\0", "after"),
    ],
)
def test_a_bad_payload_is_refused_by_its_cause(change, words):
    data, payload = payload_of(photo())
    with pytest.raises(pdec.FormatError, match=words):
        pdec.decode(with_chunks(data, CAS2=change(payload)))


@pytest.mark.parametrize(
    "fields",
    [
        {"least": 9, "greatest": 8},
        {"greatest": 256},
        {"space": SPACES[2], "white": 256},
        {"space": SPACES[1], "white": 255},
        {"offset": 256},
        {"doublings": 1, "trims": ((100,), (100,))},
    ],
)
def test_a_field_out_of_range_is_refused(fields):
    pixels = photo(channels=1)[..., None]
    data, payload = payload_of(pixels)
    header, scales = parse_payload(Stored("CAS2", payload, Geometry.of(pixels)))
    with pytest.raises(pdec.FormatError, match="out of range"):
        pdec.decode(with_chunks(data, CAS2=build_payload(header._replace(**fields), scales)))


def test_an_unknown_space_is_refused_by_its_number():
    data, payload = payload_of(photo(channels=1) // 2)
    with pytest.raises(pdec.FormatError, match="colour space 4"):
        pdec.decode(with_chunks(data, CAS2=payload[:5] + b"\4" + payload[6:]))


@pytest.mark.parametrize("space", SPACES[1:])
def test_no_entry_of_a_curve_could_round_either_way(space):
    assert np.abs(exact_curve(space) % 1 - 0.5).min() > 1e-7


@pytest.mark.parametrize("name", [f"{n}.{suffix}" for n in SETS for suffix in ("bin", "json")])
def test_the_tables_are_those_that_the_specification_names(name):
    contents = (FOLDER / name).read_bytes()
    if name.endswith("json"):
        contents = contents.replace(b"\r\n", b"\n")
    line = f"{hashlib.sha256(contents).hexdigest()}  {name}"
    assert line in (ROOT / "format_spec.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("number", SETS)
def test_no_sum_can_overflow(number):
    for network in load_tables(number).networks:
        assert np.abs(network.shape.stencil.taps[..., 3]).max() * 256 <= 1408
        for layer in network.layers():
            sizes = np.abs(layer.astype(np.int64))
            assert (32768 * sizes[:-1].sum(axis=0) + 1024 * sizes[-1] + 512).max() < 2**31
        stencil = network.shape.stencil
        for plane in range(3):
            kinds = stencil.taps[0, stencil.fluxes[stencil.fluxes[:, 0] == plane, 1], 0]
            assert {KINDS[kind] for kind in kinds} <= set("DSC")
            assert len(kinds) * 1408 * 32768 + 2048 < 2**31


@pytest.mark.parametrize("number", SETS)
def test_a_design_keeps_within_the_kernels_room(number):
    for shape in load_tables(number).design.shapes:
        assert all(width % 4 == 0 and width <= 64 for width in (*shape.widths, shape.folded))
        assert (shape.stencil.fluxes < [3, shape.widths[0], shape.widths[3]]).all()
        for kind, _, down, right in shape.stencil.taps.reshape(-1, 4):
            reach = KINDS[kind] in "AP"
            assert reach - 3 <= down <= 2 - reach and abs(right) <= 4 - reach
        assert np.bincount(shape.stencil.fluxes[:, 0], minlength=1).max() <= 64


@pytest.mark.parametrize("number", SETS)
def test_a_context_reads_only_marks_that_are_known(number):
    for tables in load_tables(number).classes:
        for plane in range(3):
            taps = [(KINDS[kind], *rest) for kind, *rest in tables.context(plane)[1].tolist()]
            assert taps[:4] == [(kind, plane, 0, right) for kind in "SM" for right in (-1, -2)]
            assert not {2, 3} & set(tables.context(plane)[0].shape.stencil.fluxes[:, 1])
            for kind, source, down, _ in taps[4:]:
                above = down + (kind == "A") < 0
                assert kind in "DPCF" or source < plane or (source == plane and above)


def test_a_kernel_without_an_avx2_build_falls_back_to_the_plain_one(monkeypatch):
    monkeypatch.setattr(kernels, "uses_avx2", lambda: True)
    monkeypatch.delenv("PDEC_SIMD", raising=False)
    plain = import_module("pdec.models.cascade.map_kernel")
    assert kernels.load_kernel("pdec.models.cascade", "map_kernel") is plain
