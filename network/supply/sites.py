"""Parking that is mapped as features of its own, gathered so that each place counts once."""

import re
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..geometry import Shape, Shapes
from ..osm.access import VEHICLES
from ..osm.extract import Extract, Feature, Tags
from ..osm.parkingtags import POSITIONS

GARAGES = ("multi-storey", "underground", "rooftop")
SAME_NAME_M = 400.0
"""Points and entrances of one name within this distance are one garage."""
BESIDE_M = 25.0
"""An entrance this near a garage, or another entrance, belongs with it."""
NEXT_SPACE_M = 1.0
OUTLINE, POINT, ENTRANCE, SPACE = range(4)
"""What a feature maps, from that which says most about its site to that which says least."""
_COMMON_WORDS = {"p", "parking", "car", "park", "garage", "lot", "parkhaus", "entrance", "exit"}


@dataclass
class Site:
    """One lot, garage or bay, with everything that was mapped for it."""

    parts: list[Feature]
    """The one that describes it best comes first. Shapes are in metres."""
    tags: Tags = field(init=False)

    def __post_init__(self) -> None:
        self.parts.sort(key=lambda part: (_rank(part), -part.shape.area))
        self.tags = {}
        for part in reversed(self.parts):
            if part.tags.get("amenity") != "parking_space" or self.spaces_only:
                # An entrance's access is often that of the door alone.
                door = (
                    part.tags.get("amenity") == "parking_entrance"
                    and _rank(self.parts[0]) < ENTRANCE
                )
                self.tags |= {"parking": part.tags.get("parking", "")} if door else part.tags
        if self.parts[0].shape.area and "parking" not in self.parts[0].tags:
            points = [
                p.tags["parking"] for p in self.parts if _rank(p) == POINT and "parking" in p.tags
            ]
            self.tags["parking"] = points[0] if points else ""
        self.tags["parking"] = _kind(self.tags)

    @property
    def spaces_only(self) -> bool:
        return self.parts[0].tags.get("amenity") == "parking_space"

    @property
    def entrances(self) -> list[Feature]:
        return [part for part in self.parts if part.tags.get("amenity") == "parking_entrance"]

    @property
    def spaces(self) -> list[Feature]:
        return [part for part in self.parts if part.tags.get("amenity") == "parking_space"]

    @property
    def shape(self) -> Shape:
        if self.spaces_only:
            return shapely.GeometryCollection([part.shape for part in self.parts]).convex_hull
        return self.parts[0].shape

    @property
    def doors(self) -> list[Shape]:
        """Where cars may go in: its mapped points, or with no entrance its whole outline."""
        parts = [
            part for part in self.parts if _lets_cars_in(part.tags) and part not in self.spaces
        ]
        if self.shape.area and not any(part in self.entrances for part in parts):
            return [self.shape]
        points = [part.shape for part in parts if not part.shape.area]
        return points or [self.shape]

    @property
    def is_garage(self) -> bool:
        tags = self.tags
        return (
            tags.get("parking") in GARAGES
            or tags.get("building") == "parking"
            or (tags.get("amenity") == "parking_entrance" and tags.get("parking") != "surface")
            # Open lots show on aerial photographs and get an outline; a named point is indoors.
            or (
                "name" in tags
                and not (self.shape.length or tags.get("parking") or "capacity" in tags)
            )
        )

    @property
    def is_bay(self) -> bool:
        return self.tags.get("parking") in POSITIONS

    @property
    def is_raised(self) -> bool:
        """Whether it may be at the level of a bridge. A garage is still entered from the ground."""
        above = (
            re.match("[1-9]", self.tags.get("layer", "")) or self.tags.get("bridge", "no") != "no"
        )
        return bool(above) and not self.is_garage


def _kind(tags: Tags) -> str:
    """The value of `parking`, which other tags may imply."""
    kinds = [kind.strip() for kind in tags.get("parking", "").split(";")]
    kinds = ["multi-storey" if re.fullmatch(r"multi.?(store?y|level)", k) else k for k in kinds]
    if "multi-storey" in kinds:
        return "multi-storey"
    below = tags.get("location") == "underground" or tags.get("level", "").startswith("-")
    return kinds[0] or ("underground" if below and tags.get("building") != "parking" else "")


def _lets_cars_in(tags: Tags) -> bool:
    """False for an exit, and for a door that is only for people on foot."""
    if tags.get("amenity") != "parking_entrance":
        return True
    barred = any(tags.get(mode) == "no" for mode in VEHICLES)
    return not barred and tags.get("entrance") not in ("exit", "emergency")


def _rank(feature: Feature) -> int:
    if rank := {"parking_entrance": ENTRANCE, "parking_space": SPACE}.get(
        feature.tags.get("amenity", "")
    ):
        return rank
    return OUTLINE if feature.shape.area else POINT


def _name(tags: Tags) -> frozenset[str]:
    """The words that tell this parking from others. Its operator's name does not."""
    name, operator = (
        frozenset(re.findall(r"\w+", text.casefold()))
        for text in (tags.get("name", ""), f"{tags.get('operator', '')} {tags.get('brand', '')}")
    )
    return name - operator - _COMMON_WORDS


def _is_parking(tags: Tags) -> bool:
    if tags.get("amenity") == "parking_entrance" and tags.get("bicycle") == "designated":
        return False
    amenities = ("parking", "parking_entrance", "parking_space")
    return tags.get("amenity", "parking" if tags.get("building") == "parking" else "") in amenities


def find_sites(extract: Extract) -> list[Site]:
    """The lots, garages and bays in the extract's area."""
    found = [feature for feature in extract.features if _is_parking(feature.tags)]
    if not found:
        return []
    shapes = extract.projected(np.array([feature.shape for feature in found]))
    shapes = shapely.make_valid(shapes)
    features = [f._replace(shape=shape) for f, shape in zip(found, shapes, strict=True)]
    pairs = _same_site(features, shapes)
    index = {(feature.type[0], feature.id): row for row, feature in enumerate(features)}
    for site in extract.sites:
        rows = [index[member[:2]] for member in site.members if member[:2] in index]
        # Outlines in one relation stay apart unless the relation has their joint capacity.
        whole = "capacity" in site.tags
        outlines = [row for row in rows if _rank(features[row]) == OUTLINE]
        rows = rows if whole else [*outlines[:1], *(row for row in rows if row not in outlines)]
        pairs += [(rows[0], row) for row in rows]
        for row in rows:
            own = features[row].tags
            total = (
                {"capacity": site.tags["capacity"]}
                if whole and _rank(features[row]) < SPACE
                else {}
            )
            shared = {k: v for k, v in site.tags.items() if k not in ("capacity", "amenity")}
            features[row] = features[row]._replace(tags=shared | own | total)

    first, second = np.array([(0, 0), *pairs]).T
    joins = csr_array((np.ones(len(first)), (first, second)), shape=(len(found),) * 2)
    groups: dict[int, list[Feature]] = {}
    wanted = set()
    for row, group in enumerate(connected_components(joins, directed=False)[1]):
        groups.setdefault(group, []).append(features[row])
        if extract.area is None or extract.area.intersects(found[row].shape):
            wanted.add(group)
    return [Site(parts) for group, parts in groups.items() if group in wanted]


def _same_site(features: list[Feature], shapes: Shapes) -> list[tuple[int, int]]:
    """Pairs to join. Each lesser feature joins only its nearest greater one."""
    ranks = [_rank(feature) for feature in features]
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", BESIDE_M)
    near = set(zip(one.tolist(), other.tolist(), strict=True))
    named: dict[frozenset[str], list[int]] = {}
    for row, feature in enumerate(features):
        if (name := _name(feature.tags)) and ranks[row] < SPACE:
            named.setdefault(name, []).append(row)
    for rows in named.values():
        one, other = shapely.STRtree(shapes[rows]).query(shapes[rows], "dwithin", SAME_NAME_M)
        near.update((rows[a], rows[b]) for a, b in zip(one, other, strict=True))

    hosts: dict[int, tuple[float, int]] = {}
    peers = []
    for a, b in sorted(near):
        if a != b and ranks[a] >= ranks[b] and _belongs(features[a], features[b]):
            if ranks[a] == ranks[b]:
                peers.append((a, b))
            else:
                away_m = features[a].shape.distance(features[b].shape)
                hosts[a] = min(hosts.get(a, (np.inf, b)), (away_m, b))
    peers = [(a, b) for a, b in peers if a not in hosts and (b not in hosts or ranks[b] < SPACE)]
    return peers + [(row, host) for row, (_, host) in hosts.items()]


def _belongs(part: Feature, whole: Feature) -> bool:
    """Whether a feature describes the same parking as one of at least its own rank."""
    rank, whole_rank = _rank(part), _rank(whole)
    away_m = part.shape.distance(whole.shape)
    if rank == SPACE:
        alike = all(
            part.tags.get(key) == whole.tags.get(key) for key in ("access", "parking_space")
        )
        if whole_rank == SPACE:
            return alike and away_m <= (NEXT_SPACE_M if part.shape.area else 7.0)
        return whole_rank == OUTLINE and whole.shape.intersects(part.shape.centroid)
    names = [_name(feature.tags) for feature in (part, whole)]
    kinds = [feature.tags.get("parking") for feature in (part, whole)]
    if (
        kinds.count("underground") == 1
        and all(kinds)
        and not (rank == ENTRANCE and set(kinds) <= {*GARAGES})
    ):
        return False
    if rank == OUTLINE:
        shared_m2 = part.shape.intersection(whole.shape).area
        return shared_m2 > 0.5 * min(part.shape.area, whole.shape.area)
    sizes = {f.tags["capacity"] for f in (part, whole) if "capacity" in f.tags}
    if all(names):
        return not away_m or (len(sizes) < 2 and (names[0] <= names[1] or names[1] <= names[0]))
    if rank == ENTRANCE:
        outdoors = (
            whole_rank == OUTLINE and kinds[1] not in GARAGES and "building" not in whole.tags
        )
        return away_m <= BESIDE_M and not (outdoors and (kinds[0] in GARAGES or away_m > 5))
    return away_m <= (2.0 if whole_rank == OUTLINE else BESIDE_M if len(sizes) < 2 else 0)
