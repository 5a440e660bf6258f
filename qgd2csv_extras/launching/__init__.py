"""What launcher.py needs to know about files, flags and targets. Like it, this loads with the standard library."""
