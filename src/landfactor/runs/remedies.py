"""What to do about each reason in missing.csv."""

NO_DATA = "no data on its land"
NO_MIX = "no mix of land uses"
REMEDIES = {
    "not mapped": "Neither this class nor an ancestor is mapped there, and this indicator knows its value only on "
    "such land. Use a land_use map that has it; for recent_luc_co2, that is the last map of history.",
    "no wood harvest": "HANPP of used forest follows its harvest, and none is known there. Give hanpp's option "
    "wood_harvest a table of location, land_class and harvest_m3_ha_yr, or add a map as the input wood_harvest.",
    NO_DATA: "No pixel of the land that it would be averaged over has a value. Check the inputs there; "
    "on small islands and coasts, set fill on them.",
    "the method has no habitat for it": "Give it one with the option flows of species_loss, or leave the flow out.",
    NO_MIX: "Its to and from are those of the location's mapped land uses, and no such land has a factor. Add a "
    "land_use map, or name the land use in your inventory.",
}
