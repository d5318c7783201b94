#include "cascade/step_map.h"

enum { PLAIN_RUNG = 2, TOP_RUNG = 5, RUNG_CONTEXTS = 32 };

static const int16_t FACTORS[TOP_RUNG + 1] = {128, 181, 256, 362, 512, 724};
static const int16_t INVERSES[TOP_RUNG + 1] = {32767, 23170, 16384, 11585, 8192, 5793};

static int lead_over(int neighbour, int rung) { return clamp32(neighbour - rung + 1, 0, 3); }

void pdec_code_step_map(range_coder *coder, step_map map) {
    counter counters[RUNG_CONTEXTS];
    reset_counters(counters, RUNG_CONTEXTS);
    for (ptrdiff_t y = 0; y < map.rows; y++) {
        uint8_t *row = map.rungs + y * map.columns;
        int left = y ? row[-map.columns] : PLAIN_RUNG;
        for (ptrdiff_t x = 0; x < map.columns; x++) {
            const int above = y ? row[x - map.columns] : left;
            const int ahead = y && x + 1 < map.columns ? row[x + 1 - map.columns] : above;
            int rung = 0;
            for (; rung < TOP_RUNG; rung++) {
                int context =
                    8 * lead_over(left, rung) + 2 * lead_over(above, rung) + (ahead > rung);
                if (!code_counted_bit(coder, &counters[context],
                                      IS_WRITING(coder) && row[x] > rung))
                    break;
            }
            if (!IS_WRITING(coder)) row[x] = (uint8_t)rung;
            left = rung;
        }
    }
}

void pdec_spread_steps(step_map map, local_steps steps) {
    for (ptrdiff_t y = 0; y < map.rows; y++) {
        for (ptrdiff_t x = 0; x < steps.stride; x++) {
            int rung = map.rungs[y * map.columns + shorter(x >> steps.row_shift, map.columns - 1)];
            steps.factors[y * steps.stride + x] = FACTORS[rung];
            steps.inverses[y * steps.stride + x] = INVERSES[rung];
        }
    }
}
