"""Exceptions. A message is one line: what was wrong, where, and what would be accepted."""


class AnsatzError(Exception):
    """Base of every error that the package raises on purpose. Commands exit with code 2."""


class SettingsError(AnsatzError):
    """A parameter is unknown, has the wrong type, or is out of range."""


class FieldError(AnsatzError):
    """A field is missing, damaged, oversized, uncertified or made for another vehicle."""


class LogError(AnsatzError):
    """A flight log or run folder cannot be read, or holds nothing usable."""


class LearningError(AnsatzError):
    """The data cannot support a field."""


class OutputError(AnsatzError):
    """A result cannot be written without losing something."""


class InstallationError(AnsatzError):
    """An optional dependency that this job needs is missing or broken."""


class MessageError(AnsatzError):
    """Something that arrived in flight is unusable. It is dropped and reported."""


class LinkError(AnsatzError):
    """A link to the vehicle cannot be opened."""
