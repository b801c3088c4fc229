"""The small files that people write and read: TOML settings, Python scripts and JSON results."""
