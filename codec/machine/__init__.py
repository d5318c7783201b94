"""Fits work to this machine: the vector width, the threads, and word of progress."""
