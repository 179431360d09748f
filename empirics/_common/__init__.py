"""What every package may use: wording, the names of arguments, progress, and our own files."""
