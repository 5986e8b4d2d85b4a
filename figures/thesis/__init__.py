"""The figure set of `sagmpc figures`."""
