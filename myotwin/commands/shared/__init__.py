"""What several commands share: their options, and how they print."""
