"""Settings for a process that belongs to pdec alone."""

import gc
import logging
import os
import signal
import sys
import warnings


def prepare_process() -> None:
    """Must precede NumPy's import."""
    # pdec runs its own threads; those of NumPy's BLAS would only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and next to no garbage.
    gc.set_threshold(200_000)
    # Libraries' remarks on odd files can quote the files' text, control codes and all.
    logging.disable()
    if not sys.warnoptions:
        warnings.simplefilter("ignore")


def stop_like_ctrl_c() -> None:
    """Lets `kill` and a closed terminal unwind the stack, which removes unfinished files."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
