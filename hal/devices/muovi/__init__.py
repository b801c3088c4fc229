"""OT Bioelettronica Muovi and Muovi+, dialling the computer directly."""
