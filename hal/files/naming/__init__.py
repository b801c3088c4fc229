"""What the names in a file mean: of columns, of sensors and of classes."""
