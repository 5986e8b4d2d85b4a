"""One module for each command or group. Heavy imports wait inside the functions."""
