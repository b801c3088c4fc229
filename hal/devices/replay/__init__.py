"""A recording, played at the pace at which it was made."""
