"""A loss is a note, or under `strict` an error; what a reader enters in its ledger is a loss."""

import errno
import io
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from image_files import ramp
from pdec.errors import ImageError, PdecWarning
from pdec.images.guards import interruptibly
from pdec.images.losses import Ledger, lose, note, refusing_losses
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes, write_picture

pytestmark = pytest.mark.filterwarnings("error")


def test_strict_refuses_losses_but_not_remarks():
    with refusing_losses(True):
        with pytest.warns(PdecWarning, match="remark"):
            note("a remark")
        with pytest.raises(ImageError, match=r"--strict.*a video"):
            interruptibly(lambda: lose("a video"))
    with pytest.warns(PdecWarning, match="a video"):
        lose("a video")


def test_strict_stays_in_its_thread():
    with refusing_losses(True), pytest.warns(PdecWarning), ThreadPoolExecutor() as pool:
        pool.submit(lose, "a video").result()


def test_what_strip_drops_is_no_loss():
    with refusing_losses(True, strip=True):
        lose("damaged EXIF", strippable=True)
        with pytest.raises(ImageError, match=r"PNG: a video$"), Ledger("PNG") as ledger:
            ledger.enter("damaged text", strippable=True)
            ledger.enter("a video")


def test_the_ledger_names_what_is_left():
    expected = r"PNG: a\?b \(2 times\), 4 bytes after its end$"
    with pytest.warns(PdecWarning, match=expected), Ledger("PNG") as ledger:
        for label in ("a\nb", "a\nb"):
            ledger.enter(label)
        ledger.enter_bytes(bytes(9))
        ledger.enter_bytes(b"junk")


@pytest.mark.parametrize(
    ("entries", "name", "said"),
    [
        ({"later": b"?"}, "png", "newer pdec.*later"),
        ({"geo": b"?", "ome": b"?"}, "png", "PNG.*GeoTIFF tags, OME-XML"),
        (Metadata(dpi=(300, 300)).to_entries(), "gif", "GIF.*resolution"),
    ],
)
def test_writing_names_what_has_no_place(entries, name, said):
    with pytest.warns(PdecWarning, match=said):
        picture_to_bytes(Picture.of(ramp(1), Metadata.from_entries(entries)), name)


def test_a_full_disk_is_not_blamed_on_the_picture():
    class Full(io.BytesIO):
        def writelines(self, lines):
            raise OSError(errno.ENOSPC, "full")

    with pytest.raises(OSError, match="full"):
        write_picture(Picture.of(ramp()), Full(), "png")


def test_calls_are_made_where_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert interruptibly(lambda: 7) == 7
