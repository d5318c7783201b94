"""Every error and warning that pdec raises on purpose. Messages are one line and name the cause."""


class PdecError(Exception):
    """Base of all pdec errors."""


class OptionError(PdecError, ValueError):
    """An option is out of range, or does not apply to the chosen method."""


class ImageError(PdecError, ValueError):
    """The input image cannot be read or is of a kind that pdec does not code."""


class FormatError(PdecError, ValueError):
    """The data is not a .pdec file, is damaged, or needs a newer pdec."""


class LimitError(PdecError):
    """The work would exceed a stated limit."""


class TargetError(PdecError):
    """The requested size or PSNR cannot be met; the message states the nearest possible."""


class VerifyError(PdecError):
    """A file that was decoded as a check does not hold what was asked for."""


class PdecWarning(UserWarning):
    """The result is usable, but something was converted or is missing."""
