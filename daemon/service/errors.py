"""Why the daemon refuses a request. Each kind has its HTTP status."""

from thermiv.errors import InputError


class Refused(InputError):
    """`key` names the field or the campaign's key that is to blame, if one is."""

    status = 422

    def __init__(self, sentence: str, key: str | None = None) -> None:
        super().__init__(sentence)
        self.key = key


class NotFound(Refused):
    status = 404


class Conflict(Refused):
    status = 409


class TooMany(Refused):
    status = 429


def unusable(error: Exception) -> str:
    """The sentence for an error of the home's disk."""
    why = [getattr(error, "strerror", None) or error, getattr(error, "filename", None)]
    return (
        f"The daemon's home cannot be used ({': '.join(str(part) for part in why if part)}); "
        "check that it is whole and writable, and that its disk has room."
    )
