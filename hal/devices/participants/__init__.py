"""Ways to show a goal: on the terminal, or to the virtual user in another process."""
