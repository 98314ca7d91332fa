"""Which tags make an area water or a park on a report's map."""

from .extract import Tags

COAST = "coast"
WATER_TAGS = {
    "natural": ("water", "coastline"),
    "waterway": ("riverbank", "dock"),
    "landuse": ("reservoir", "basin", "pond"),
}
PARK_TAGS = {
    "leisure": ("park", "garden", "pitch", "golf_course", "common"),
    "landuse": (
        *("grass", "forest", "meadow", "recreation_ground", "village_green", "cemetery"),
        "allotments",
    ),
    "natural": ("wood", "scrub", "grassland", "heath", "wetland"),
}


def cover_of(tags: Tags) -> str | None:
    """`coast`, `water`, `park`, or None for anything else."""
    for kind, table in (("water", WATER_TAGS), ("park", PARK_TAGS)):
        if any(tags.get(key) in values for key, values in table.items()) and is_in_sight(tags):
            return COAST if tags.get("natural") == "coastline" else kind
    return None


def is_in_sight(tags: Tags) -> bool:
    """False for what lies under the ground."""
    return tags.get("location") != "underground" and tags.get("tunnel", "no") == "no"
