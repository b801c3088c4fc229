"""A rig on another computer, offered by `myotwin serve`."""
