"""The five LANCA indicators, with open parameters (Horn et al. 2022, section 2.1.2)."""
