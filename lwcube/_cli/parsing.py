"""Flags that several commands share."""

from lwcube._errors import UsageError


def parse_settings(settings: list[str] | None) -> dict[str, str]:
    """The values of ``--set KEY=VALUE``, by key."""
    options = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise UsageError(f"--set {setting!r}: write it as KEY=VALUE.")
        options[key] = value
    return options
