"""Fits work to this machine: the threads, the memory, and word of progress."""
