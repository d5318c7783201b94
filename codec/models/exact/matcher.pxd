# Finds an earlier pixel whose surroundings look like the current one's: the same letter, the
# same tile of a pattern. Flat areas are the plainest case of it.

from libc.stdint cimport int32_t, uint64_t

from codec.models.exact.canvas cimport (
    CLOSE_NEIGHBOURS, NE, NEE, NEIGHBOURS, NN, NNEE, N, Pixel, W, hashed
)

cdef enum:
    PLACE_BITS = 18
    NEAR_NEIGHBOURS = 4
    FULL_SCORE = NEIGHBOURS + NEAR_NEIGHBOURS


cdef struct Matcher:
    int32_t distance  # back to the matching pixel on the canvas
    int32_t score
    int32_t by_surroundings[1 << PLACE_BITS]  # the last place with each hash, or 0
    int32_t by_nearest[1 << PLACE_BITS]


cdef inline int32_t likeness(
    const Pixel* here, const Py_ssize_t* steps, int32_t distance
) noexcept nogil:
    """Counts the neighbours that agree, the near ones twice; 0 unless W or N does."""
    cdef const Pixel* there = here - distance
    cdef int32_t index, score = 0
    if here[steps[W]] != there[steps[W]] and here[steps[N]] != there[steps[N]]:
        return 0
    for index in range(NEIGHBOURS):
        score += (here[steps[index]] == there[steps[index]]) << (index < NEAR_NEIGHBOURS)
    return score


cdef inline void _consider(
    Matcher* matcher, const Pixel* here, const Py_ssize_t* steps, int32_t distance
) noexcept nogil:
    cdef int32_t score = likeness(here, steps, distance)
    if score > matcher.score:
        matcher.score, matcher.distance = score, distance


cdef inline void _consider_and_replace(
    Matcher* matcher, const Pixel* here, const Py_ssize_t* steps, int32_t place, int32_t* last
) noexcept nogil:
    if last[0]:
        _consider(matcher, here, steps, place - last[0])
    last[0] = place


cdef inline void find_match(
    Matcher* matcher, const Pixel* canvas, int32_t place, const Py_ssize_t* steps, int32_t above
) noexcept nogil:
    """Keeps the last distance unless the one `above`, or one from the hashes, does better."""
    cdef const Pixel* here = canvas + place
    cdef uint64_t key = 0, nearest = 0
    cdef int index
    matcher.score = likeness(here, steps, matcher.distance)
    if matcher.score == FULL_SCORE:
        return
    if above and above != matcher.distance:
        _consider(matcher, here, steps, above)
    for index in range(NEIGHBOURS):
        key = hashed(key, here[steps[index]])
        if index + 1 == NEAR_NEIGHBOURS:
            nearest = key
    _consider_and_replace(
        matcher, here, steps, place, &matcher.by_surroundings[key >> 64 - PLACE_BITS]
    )
    _consider_and_replace(
        matcher, here, steps, place, &matcher.by_nearest[nearest >> 64 - PLACE_BITS]
    )


cdef inline bint is_flat(
    const Matcher* matcher, const Pixel* here, const Py_ssize_t* steps
) noexcept nogil:
    """Whether the match is perfect, and has the colour of all close neighbours."""
    cdef int index
    if matcher.score < FULL_SCORE:
        return False
    for index in range(CLOSE_NEIGHBOURS):
        if here[steps[index]] != here[-matcher.distance]:
            return False
    return True


cdef inline bint stays_flat(
    const Matcher* matcher, const Pixel* here, const Py_ssize_t* steps
) noexcept nogil:
    """`is_flat` one pixel after a flat match that was right: only the new neighbours can differ."""
    cdef const Pixel* there = here - matcher.distance
    return (
        there[0] == here[steps[W]] == here[steps[NE]] == here[steps[NN]]
        and here[steps[NEE]] == there[steps[NEE]]
        and here[steps[NNEE]] == there[steps[NNEE]]
    )
