"""The carbon in biomass, and the CO2 of land-use change. One table of stocks serves all three indicators."""
