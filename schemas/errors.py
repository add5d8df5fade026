"""The faults that a user can mend. Their text is shown as it is, so it never holds a plate."""


class InputError(Exception):
    """Bad input or a wrong setting. Trying again does not help."""


class TransientError(InputError):
    """A fault that may be gone a moment later, so the flow is tried again."""


class NoInputError(InputError):
    """A flow has nothing to compute for a year, and is skipped."""


class InvalidResultError(Exception):
    """The product computed something that its own checks refuse."""


def first_line(fault: object) -> str:
    """Without its remedy and its full stop, to stand within a sentence."""
    return str(fault).splitlines()[0].removesuffix(".")
