# Codes tokens, 16 to choose from, and plain bits, with a range asymmetric numeral system (rANS).
#
# It reads several times as fast as the arithmetic coder, but last in, first out. So a writer notes
# its steps and then takes them in reverse, and a reader takes the stream's words from its end.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from codec.entropy.bits cimport bit_length

cdef extern from "entropy/tokens.h" nogil:
    int count_above(const uint16_t* starts, int slot) noexcept
    void move_towards(uint16_t* starts, const uint16_t* targets, int rate) noexcept

cdef enum:
    TOKENS = 16
    SLOT_BITS = 15
    SLOTS = 1 << SLOT_BITS
    STEP_BITS = 16  # the most plain bits in one step
    STATE_BITS = 31  # between steps, the state has more than this
    SETTLED = 61  # tokens seen, from which on the shares follow a moving mean


# Token t owns the slots from bounds[t + 1] up to bounds[t].
cdef struct Shares:
    uint16_t bounds[TOKENS + 1]
    uint8_t seen
    uint8_t rate


cdef struct Targets:
    uint16_t after[TOKENS][TOKENS]


# A token, then plain bits.
cdef struct Step:
    uint16_t start
    uint16_t slots
    uint16_t bits
    uint16_t count


cdef struct Reader:
    uint64_t state
    const uint8_t* data
    Py_ssize_t position  # falls below 0 when the words run out


cdef inline void reset_shares(Shares* shares) noexcept nogil:
    """Each token starts about 5/8 as likely as the one before."""
    cdef int token
    shares.bounds[0], shares.bounds[TOKENS], shares.seen, shares.rate = SLOTS, 0, 0, 2
    for token in range(1, TOKENS):
        shares.bounds[token] = 5 * shares.bounds[token - 1] >> 3


cdef inline void list_targets(Targets* targets) noexcept nogil:
    """The bounds that give one token all slots, but one for each other token."""
    cdef int token, other
    for token in range(TOKENS):
        for other in range(TOKENS):
            targets.after[token][other] = TOKENS - 1 - other + (SLOTS - TOKENS) * (other < token)


cdef inline void _adapt(Shares* shares, const Targets* targets, int token) noexcept nogil:
    move_towards(shares.bounds + 1, targets.after[token], shares.rate)
    if shares.seen < SETTLED:
        shares.seen += 1
        shares.rate = bit_length(shares.seen + 3)


cdef inline Step* note_token(
    Step* step, Shares* shares, const Targets* targets, int token, int count, uint32_t bits
) noexcept nogil:
    """Notes a token, then `count` plain bits. Returns the place of the next step."""
    step.start = shares.bounds[token + 1]
    step.slots = shares.bounds[token] - shares.bounds[token + 1]
    _adapt(shares, targets, token)
    return _note_bits(step, count, bits)


cdef inline Step* note_bits(Step* step, int count, uint32_t bits) noexcept nogil:
    step.start, step.slots = 0, SLOTS
    return _note_bits(step, count, bits)


cdef inline Step* _note_bits(Step* step, int count, uint32_t bits) noexcept nogil:
    if count > STEP_BITS:
        step.count, step.bits = STEP_BITS, bits & 0xFFFF
        step, count, bits = step + 1, count - STEP_BITS, bits >> STEP_BITS
        step.start, step.slots = 0, SLOTS
    step.count, step.bits = count, bits
    return step + 1


cdef inline void _put_word(uint8_t* data, uint32_t word) noexcept nogil:
    data[0], data[1], data[2], data[3] = word & 255, word >> 8 & 255, word >> 16 & 255, word >> 24


cdef inline Py_ssize_t write_steps(
    const Step* first, const Step* step, uint8_t* data, Py_ssize_t position, Py_ssize_t size
) noexcept nogil:
    """Writes the steps before `step`. Returns the stream's end, or -1 if that is past `size`."""
    cdef uint64_t state = <uint64_t>1 << STATE_BITS
    while step != first and position + 12 <= size:
        step -= 1
        if state >> 63 - SLOT_BITS - step.count >= step.slots:
            _put_word(data + position, <uint32_t>state)
            state, position = state >> 32, position + 4
        state = state << step.count | step.bits
        state += state // step.slots * (SLOTS - step.slots) + step.start
    if step != first or position + 8 > size:
        return -1
    _put_word(data + position, <uint32_t>state)
    _put_word(data + position + 4, state >> 32)
    return position + 8


cdef inline void _take_word(Reader* reader) noexcept nogil:
    cdef const uint8_t* word
    reader.position -= 4
    reader.state <<= 32
    if reader.position >= 0:
        word = reader.data + reader.position
        reader.state |= word[0] | word[1] << 8 | word[2] << 16 | <uint32_t>word[3] << 24


cdef inline void start_reader(Reader* reader, const uint8_t* data, Py_ssize_t size) noexcept nogil:
    reader.state, reader.data, reader.position = 0, data, size
    _take_word(reader)
    _take_word(reader)


cdef inline bint ends_at(const Reader* reader, Py_ssize_t position) noexcept nogil:
    return reader.position == position and reader.state == <uint64_t>1 << STATE_BITS


cdef inline int read_token(Reader* reader, Shares* shares, const Targets* targets) noexcept nogil:
    """`read_bits` must follow, if only for none, to end the step."""
    cdef int slot = reader.state & SLOTS - 1
    cdef int token = count_above(shares.bounds + 1, slot)
    cdef uint32_t start = shares.bounds[token + 1], slots = shares.bounds[token] - start
    reader.state = slots * (reader.state >> SLOT_BITS) + (slot - start)
    _adapt(shares, targets, token)
    return token


cdef inline uint32_t _read_step_bits(Reader* reader, int count) noexcept nogil:
    cdef uint32_t bits = reader.state & (1U << count) - 1
    reader.state >>= count
    if not reader.state >> STATE_BITS:
        _take_word(reader)
    return bits


cdef inline uint32_t read_bits(Reader* reader, int count) noexcept nogil:
    cdef uint32_t low
    if count <= STEP_BITS:
        return _read_step_bits(reader, count)
    low = _read_step_bits(reader, STEP_BITS)
    return low | _read_step_bits(reader, count - STEP_BITS) << STEP_BITS
