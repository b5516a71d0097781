"""The root of the project's errors."""


class UnbraceError(Exception):
    """Something that the user can put right. The message is one line that names the cause and the fix."""
