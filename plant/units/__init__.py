"""The units that plants are built from, and the SAG circuit as a preset of them."""
