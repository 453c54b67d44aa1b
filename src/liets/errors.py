"""What liets raises and warns with."""


class LietsError(ValueError):
    """A request that cannot be met. The message names the cause and the fix."""


class LietsWarning(UserWarning):
    """A result that was delivered, but is not quite what was asked for."""
