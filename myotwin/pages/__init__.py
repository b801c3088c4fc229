"""What every HTML report is made of: templates, colours and figures."""
