"""OT Bioelettronica Quattrocento, over TCP."""
