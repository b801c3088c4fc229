"""From a decoder's recipe to a fitted decoder: choose a protocol, record it on the rig, and fit."""
