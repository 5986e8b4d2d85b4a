"""One closed-loop run."""
