"""The virtual user: from the goal on the screen to an intent."""

from twin.user.user import VirtualUser

__all__ = ["VirtualUser"]
