"""A TIFF's tags come back with the same bytes and types, or are named."""

import numpy as np
import pytest
from data_files import (
    array_of,
    assert_same_to_tifffile,
    open_tiff,
    picture_of,
    same_bits,
    samples,
    through,
    tiff_pages,
    written,
)
from image_files import opened, ramp, read, saved, tiff
from pdec.errors import PdecWarning
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.images.pillow_images.exif import tiff_exif
from pdec.images.tiff_directory import EXIF, GPS, INTEROPERABILITY, Directory, Field

pytestmark = pytest.mark.filterwarnings("error")
ACCENTS = "© Musée Ø".encode()
IPTC = b"\x1c\x02\x78\x00\x07caption"


def raw_tags(data, codes):
    page = open_tiff(data).pages[0]
    return [page.tags[code].astuple()[:4] for code in codes]


@pytest.mark.parametrize("order", "<>")
def test_tags_keep_their_bytes_and_types(order):
    tags = [
        (33432, 2, 0, ACCENTS),
        (315, 2, 0, "Renée".encode("latin-1")),
        (285, 2, 0, "front"),
        (318, 5, 2, (3127, 10000, 658, 2000)),
        (33723, 4, 3, IPTC),
        (65001, 12, 2, (0.1, -2)),
        (65002, 7, 5, b"\1\2\3\4\5"),
    ]
    settings = {"software": "Scanner 2", "resolution": (118.11, 59), "resolutionunit": 3}
    source = tiff(ramp(), extratags=tags, byteorder=order, **settings)
    codes = [tag[0] for tag in tags] + [282, 283, 296, 305]
    assert raw_tags(through(source), codes) == raw_tags(source, codes)
    assert 34377 not in open_tiff(through(source)).pages[0].tags
    assert read(source).metadata.stripped().to_entries().keys() == {"dpi", "tiff_form"}


@pytest.mark.parametrize("order", "<>")
def test_exif_passes_through_tiff_unchanged(order):
    camera = {0x9204: Field.of(10, (0, 3)), 0xA002: Field.of(4, 40), 0xA300: Field(7, b"\3")}
    camera |= {0x9286: Field(7, b"UNICODE\0\0h\0i"), 0x829A: Field.of(5, (10, 2500))}
    children = {
        EXIF: Directory(camera, {INTEROPERABILITY: Directory({1: Field.of_text(b"R98")})}),
        GPS: Directory({0: Field(1, b"\2\3\0\0"), 2: Field.of(5, (48, 1, 51, 1, 2400, 100))}),
    }
    block = Directory({33432: Field.of_text(ACCENTS)}, children, order).to_block()
    data = written(Picture.of(ramp(), Metadata(exif=block)), "tif")
    assert read(data).metadata.exif == block
    assert open_tiff(data).pages[0].tags[EXIF].value["ExposureTime"] == (10, 2500)
    assert opened(data).getexif().get_ifd(GPS)[2] == (48, 51, 24)
    assert ACCENTS in tiff_exif(opened(data))


def test_a_moved_maker_note_and_a_thumbnail_are_named():
    children = {EXIF: Directory({37500: Field(7, b"private offsets")})}
    block = Directory(children=children).to_block()
    with pytest.warns(PdecWarning, match="maker note"):
        written(Picture.of(ramp(), Metadata(exif=block)), "tif")
    block = Directory({271: Field.of_text(b"abc")}).to_block()[:-4] + b"\x08\0\0\0"
    with pytest.warns(PdecWarning, match="thumbnail"):
        written(Picture.of(ramp(), Metadata(exif=block)), "tif")


def test_iptc_is_one_of_photoshops_resources():
    other = b"8BIM\x04\x0a\0\0\0\0\0\1\1\0"
    source = tiff(ramp(), extratags=[(33723, 7, 0, IPTC), (34377, 1, 0, other)])
    resources = read(source).metadata.extras["iptc"]
    assert resources == other + b"8BIM\x04\x04\0\0\0\0\0\x0c" + IPTC
    assert raw_tags(through(source), [33723, 34377]) == raw_tags(source, [33723, 34377])
    data = written(Picture.of(ramp(), Metadata(extras={"iptc": resources})), "tif")
    assert open_tiff(data).pages[0].tags[33723].value == IPTC


def test_what_cannot_move_is_named():
    with pytest.warns(PdecWarning, match="the tag 65003"):
        read(tiff(ramp(), extratags=[(65003, 4, 1, 8)]))
    pages = [(ramp(), {"description": text, "resolution": (len(text), 1)}) for text in ("a", "bc")]
    with pytest.warns(PdecWarning, match=r"270 \(ImageDescription\) of later.*282 \(XRes"):
        read(tiff_pages(*pages))
    assert b"bc" in read(tiff_pages(*pages), 1).metadata.exif
    data = saved(ramp(), "TIFF", copyright="a long notice")
    start = open_tiff(data).pages[0].tags[33432].offset + 8
    with pytest.warns(PdecWarning, match="33432.*cannot be read"):
        read(data[:start] + b"\xff" * 4 + data[start + 4 :])


def test_a_description_and_tifffiles_remarks_are_both_kept():
    source = tiff(samples((2, 5, 7)), description="mine", metadata={"axes": "ZYX", "step": 0.5})
    file = open_tiff(through(source))
    assert file.pages[0].description == "mine"
    assert file.shaped_metadata == open_tiff(source).shaped_metadata


@pytest.mark.parametrize("order", "<>")
def test_imagej_calibration_comes_back(order):
    lut = np.stack([np.arange(256), np.zeros(256), np.zeros(256)]).astype("u1")
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 0.3, "Labels": ["é", "b"], "LUTs": [lut]}
    source = tiff(
        samples((2, 5, 7)), imagej=True, metadata=metadata, resolution=(9.26, 4), byteorder=order
    )
    data = through(source)
    assert repr(open_tiff(data).imagej_metadata) == repr(open_tiff(source).imagej_metadata)
    assert raw_tags(data, [282, 283, 296]) == raw_tags(source, [282, 283, 296])


def ome_file(stack, tiff_data, **sizes):
    sizes = " ".join(f'Size{axis}="{n}"' for axis, n in (dict.fromkeys("ZCT", 1) | sizes).items())
    xml = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
        'UUID="urn:uuid:1"><Image ID="Image:0"><Pixels DimensionOrder="XYCZT" Type="uint16" '
        f'SizeX="7" SizeY="5" {sizes}>{tiff_data}</Pixels></Image></OME>'
    )
    return tiff(stack, description=xml, metadata=None)


def test_ome_pages_are_put_in_order():
    stack, own = samples((2, 5, 7)), '<UUID FileName="old.ome.tif">urn:uuid:1</UUID>'
    places = "".join(f'<TiffData IFD="{n}" FirstZ="{1 - n}">{own}</TiffData>' for n in (0, 1))
    source = ome_file(stack, places, Z=2)
    assert same_bits(array_of(read(source)), stack[::-1])
    assert_same_to_tifffile(through(source), source)
    assert b"old.ome.tif" not in through(source)


def test_ome_of_several_images_or_files_passes_unchanged():
    stack = samples((2, 5, 7))
    other = (
        '<TiffData FirstC="1" PlaneCount="2"><UUID FileName="b.tif">urn:uuid:2</UUID></TiffData>'
    )
    part = ome_file(stack, f'<TiffData PlaneCount="2"/>{other}', Z=2, C=2)
    images = tiff_pages(*[(stack, {"metadata": {"axes": "ZYX"}})] * 2, ome=True)
    for source in (part, images):
        assert read(source).layout.axes == "IYX"
        assert open_tiff(through(source)).ome_metadata == open_tiff(source).ome_metadata
    assert_same_to_tifffile(through(images), images)


def test_descriptions_of_other_pages_are_dropped_with_a_note():
    stack = samples((2, 5, 7))
    with pytest.warns(PdecWarning, match="OME-XML"):
        assert read(ome_file(stack, "<TiffData/>", T=10**15)).layout.shape == stack.shape
    for kind, label in (("ome", "OME-XML"), ("imagej", "ImageJ")):
        metadata = read(tiff(stack, **{kind: True})).metadata
        with pytest.warns(PdecWarning, match=label):
            file = open_tiff(written(picture_of(stack[0], metadata=metadata), "tif"))
        assert not file.pages[0].description
