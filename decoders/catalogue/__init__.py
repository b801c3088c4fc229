"""From whatever a user gives as a decoder, a name, a file or a function, to one that can run."""
