"""The witnesses that need no search, where a closed form is proved."""
