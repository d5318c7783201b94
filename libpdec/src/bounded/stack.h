/* "The bounded cascade": planes are predicted from their neighbours in the stack, pass by pass. The
 * cascade codes what that leaves, and corrections do the rest. */
#pragma once
#include "bounded/corrections.h"
#include "common/model.h"

enum { MAX_DEPTH = 20 };
enum { MEAN, GAIN, TILT, PREDICTION_FIELDS };

typedef struct bounded_stack {
    bound_header header;
    int depth; /* the first pass has every 2^depth-th plane */
    pdec_stored stored;
    range_coder coder;
    uint16_t *levels;
    int8_t *signs;
    int32_t *means; /* of each plane */
    correction_model *model;
    counter fields[PREDICTION_FIELDS][NUMBER_COUNTERS];
} bounded_stack;

/* With `header`, `depth`, `stored`, `coder` and `levels` set. */
pdec_status pdec_open_stack(pdec_context *context, bounded_stack *stack);

/* Sets the levels of a pass's planes to their prediction. A writer gives each plane's fields. */
void pdec_predict_pass(bounded_stack *stack, int number, const int32_t *fields);

/* Adds the picture of a `CASC` payload to them, and corrects them. A writer gives the source. */
pdec_status pdec_finish_pass(pdec_context *context, bounded_stack *stack, int number,
                             pdec_bytes payload, const uint16_t *source);
