"""What a building is used for, from the words of a register."""

import re
import unicodedata
from typing import Literal

Mix = tuple[float, float, float, float]
"""Weights for home, work, shop and leisure."""

LandUse = Literal[
    "home", "work", "shop", "leisure", "commercial", "hotel", "industry", "worship", "mixed", "none"
]
MIXES: dict[str, Mix] = {
    "home": (1, 0, 0, 0),
    "work": (0, 1, 0, 0),
    "shop": (0, 0.3, 0.7, 0),
    "leisure": (0, 0.3, 0, 0.7),
    "commercial": (0, 0.9, 0.1, 0),
    "hotel": (0, 0.2, 0, 0.3),
    "industry": (0, 0.3, 0, 0),
    "worship": (0, 0, 0, 0.1),
    "mixed": (0.5, 0.45, 0.03, 0.02),
    "none": (0, 0, 0, 0),
}
"""How much a square metre of each use draws people."""

_WORDS = {
    "commercial": r"non residential|nonresidential",
    "mixed": r"mixed|mixed ?use",
    "industry": r"industr\w*|warehouse|manufactur\w*|factory|storage|distribution|data cent\w+|"
    r"logistics|workshop|repair|utility|utilities|wholesale|transport\w*",
    "hotel": r"hotel|motel|hostel|lodging|inn|accommodation",
    "worship": r"worship|church|religious|mosque|synagogue|temple|chapel|cathedral",
    "leisure": r"leisure|restaurant|bar|pub|cafe|nightclub|food service|fast food|entertainment|"
    r"recreation\w*|theat(?:er|re)|cinema|museum|fitness|gym|sport|stadium|arena|meeting hall|"
    r"social|performing art|convention|casino|cultur\w+",
    "shop": r"shop|shopping|retail|store|supermarket|grocery|mall|market|food sales|dealership|"
    r"pharmacy|bank branch|personal service|post office|library",
    "work": r"work|office|school|college|university|education\w*|kindergarten|daycare|hospital|"
    r"medical|clinic|health\w*|laboratory|government|civic|courthouse|institution\w*|"
    r"(?:fire|police) station|public service|bank|financ\w+",
    "home": r"home|residen\w+|housing|house|townhouse|apartment|flat|condo\w*|dwelling|duplex|"
    r"triplex|(?:multi|single) ?family|dormitory|senior (?:care|living)|detached|terrace|bungalow",
    "none": r"none|parking|garage|car park|vacant|shed|roof|carport|demolished",
}
"""The first that fits decides, so that a `Food Storage Warehouse Office` is industry."""
_PATTERNS = [(use, re.compile(rf"\b(?:{words})s?\b")) for use, words in _WORDS.items()]
_PATTERNS.append(("commercial", re.compile(r"\b(?:commercial|commerce|business)\b")))


def use_of(text: str) -> str:
    """The key of `MIXES` for words such as `Multifamily Housing`, or blank if none is known."""
    words = " ".join(re.findall("[a-z]+", unicodedata.normalize("NFKD", text).lower()))
    found = [use for use, pattern in _PATTERNS if pattern.search(words)]
    if found[:1] in (["shop"], ["work"], ["home"]) and "home" in found and len(found) > 1:
        # Flats over shops are mixed, but a student's hall is a home.
        return "mixed" if {"shop", "commercial"} & set(found) or "office" in words else "home"
    if "none" in found and re.search(r"\b(?:parking (?:garage|lot|structure)|vacant)\b", words):
        return "none"
    return found[0] if found else ""
