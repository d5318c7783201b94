"""No byte sequence gives anything but a picture or a PdecError."""

import random
import tracemalloc

import pdec
import pytest
from golden_files import MUTATED
from hostile import COLOUR, DEEP, recipes_of, try_recipe
from specimens import chunks_of, photo, specimen, with_chunks, with_header

MUTATIONS = 60
ONE_OF_EACH_MODEL = ("cascade-grey8", "homogeneous-grey8", "lossless-grey8")


@pytest.mark.parametrize("options", [{"method": "cascade"}, {"method": "h1"}, {"lossless": True}])
def test_every_truncation_and_every_flipped_bit_is_refused(options):
    data = with_chunks(pdec.encode(photo(5, 6, channels=2), **options), note=b"optional")
    for length in range(len(data)):
        with pytest.raises(pdec.FormatError):
            pdec.decode(data[:length])
    for bit in range(8 * len(data)):
        flipped = bytearray(data)
        flipped[bit // 8] ^= 1 << bit % 8
        with pytest.raises(pdec.FormatError):
            pdec.decode(flipped)


def mutated(recipe, rng):
    recipe = bytearray(recipe)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # Half of the changes hit the geometry and the model's parameters.
        place = rng.randrange(1, min(len(recipe), rng.choice([24, 1 << 30])))
        match rng.randrange(5):
            case 0:
                recipe[place] ^= 1 << rng.randrange(8)
            case 1:
                recipe[place] = rng.choice([0, 1, 0x7F, 0x80, 0xFF])
            case 2:
                recipe[place:place] = rng.randbytes(rng.randint(1, 8))
            case 3:
                del recipe[place + 1 :]
            case 4:
                recipe[place:] = rng.choice([b"\0", b"\xff"]) * (len(recipe) - place)
    if rng.random() < 0.3:
        recipe[1] ^= rng.randrange(64) & ~(COLOUR | DEEP)  # read it in another way
    recipe[3:6:2] = bytes(len(recipe[3:6:2]))  # sides up to 256, for speed; the fuzzer goes on
    return bytes(recipe)


@pytest.mark.parametrize("path", MUTATED, ids=lambda path: path.stem)
def test_mutations_with_repaired_checksums(path):
    rng = random.Random(path.stem)
    recipes = recipes_of(path.read_bytes())
    assert try_recipe(recipes[0]), "the file must decode until it is changed"
    for recipe in recipes:
        for _ in range(MUTATIONS):
            try_recipe(mutated(recipe, rng))


@pytest.mark.parametrize("name", ONE_OF_EACH_MODEL)
@pytest.mark.parametrize("size", [(1 << 20, 1 << 20), (20_000, 20_000), ((1 << 20) + 1, 1)])
@pytest.mark.parametrize("call", [pdec.decode, pdec.info])
def test_a_huge_picture_is_refused_before_memory_is_spent(name, size, call):
    data = with_header(specimen(name), width=size[0], height=size[1])
    tracemalloc.start()
    try:
        with pytest.raises(pdec.LimitError, match=f"{size[0]}x{size[1]}"):
            call(data)
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


def test_chunks_that_do_not_fit_together_are_refused():
    plain, transparent = specimen("cascade-grey8"), specimen("cascade-greyalpha8")
    faults = {
        "holds 0 pictures": with_chunks(plain, CAS2=None, note=b""),
        "holds 2 pictures": with_chunks(plain, EXCT=b""),
        "alpha channel is missing": with_chunks(transparent, ALPH=None),
        "header does not name": with_chunks(plain, ALPH=chunks_of(transparent)["ALPH"]),
        "required chunk NEXT": with_chunks(plain, CAS2=None, NEXT=b""),
    }
    for message, data in faults.items():
        with pytest.raises(pdec.FormatError, match=message):
            pdec.decode(data)
