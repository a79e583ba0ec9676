"""Human appropriation of net primary production (HANPP)."""
