"""The style and the scripts that every page carries within it."""
