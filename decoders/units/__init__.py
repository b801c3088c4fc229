"""Motor-unit control (Kapelner 2020)."""
