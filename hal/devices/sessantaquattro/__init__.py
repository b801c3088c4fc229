"""OT Bioelettronica Sessantaquattro and Sessantaquattro+, which dial the computer over Wi-Fi."""
