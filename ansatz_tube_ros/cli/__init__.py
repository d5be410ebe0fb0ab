"""The ansatz-tube command: one small module for each subcommand."""
