"""Immutable parameters that are changed by making a copy."""

from typing import Self

from decoders.saved import Strict


class Copyable(Strict):
    """Unlike pydantic's `model_copy`, its copies are checked."""

    def but(self, **fields: object) -> Self:
        """Make a copy in which some fields differ.

        Args:
            **fields: Their new values.

        Returns:
            The copy.

        Raises:
            ValueError: A field is unknown or out of range.
        """
        return self.model_validate(dict(self) | fields)
