"""Our errors. Commands print those that are the user's to correct as one line, with no traceback."""


class ScmodulesError(Exception):
    """The root of all errors whose message is meant for an operator."""


class InputError(ScmodulesError):
    """A file or source that cannot be used."""


class SettingError(ScmodulesError):
    """An option, key or value that cannot be used."""


class InternalError(ScmodulesError):
    """A fault of ours, or of the machine, that has cost some of the results."""

    def __init__(self, where: str, loss: str, cause: Exception) -> None:
        """`where` is a sensor or a step of the work, and `loss` says what follows if the work goes on."""
        super().__init__(where, loss, cause)
        self.where = where
        self.loss = loss
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.where}: internal error: {self.cause!r}"
