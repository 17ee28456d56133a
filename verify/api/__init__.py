"""One module for each command: its arguments in, its result out."""
