"""What launcher.py needs to know about files, flags and targets. Like it, this needs only the standard library."""
