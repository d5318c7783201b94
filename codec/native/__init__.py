"""The way into compiled code: libpdec, with Python for its host, and the build of a kernel."""
