"""`myotwin assess`: a fixed battery of tests, run beside its rivals, and a verdict in words."""
