"""Fitting keys in several processes, since small fits mostly hold the interpreter's lock."""
