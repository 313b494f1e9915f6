"""Errors that are the user's to correct. Commands print them as one line, with no traceback."""


class ScmodulesError(Exception):
    """The root of all errors whose message is meant for an operator."""


class InputError(ScmodulesError):
    """A file or source that cannot be used."""


class SettingError(ScmodulesError):
    """An option, key or value that cannot be used."""
