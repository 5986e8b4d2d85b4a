"""Plant tests, and linear models fitted to them."""
