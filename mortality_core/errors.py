"""The two errors that the engine raises. Each message names the cause and the cure."""


class DataError(ValueError):
    """The data are malformed, or cannot carry the calculation."""


class SettingsError(ValueError):
    """An option is unknown, or out of range for the data."""
