"""Opening files from elsewhere safely: limits of size, and containers that follow nothing outside them."""
