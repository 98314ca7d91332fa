"""Whether any car may drive along a way in each direction, or pass a barrier."""

from . import values
from .conditions import CAR
from .extract import Tags

VEHICLES = ("motorcar", "motor_vehicle", "vehicle")
"""The classes that a car belongs to, the most specific first."""
MODES = (*VEHICLES, "access")
"""The keys that say whether a car may go somewhere."""
DIRECTIONS = ("forward", "backward")
FOR_ANYONE = frozenset({"yes", "permissive", "designated", "public", "unknown", "discouraged"})
_OPEN = FOR_ANYONE | {"destination"}
_CLOSED = frozenset(
    "no private permit customers delivery agricultural forestry military emergency official "
    "residents employees restricted psv bus taxi goods hgv hov disabled licence license customer "
    "staff".split()
)
_FLOWS = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    # Its direction changes at hours that only `oneway:conditional` can tell.
    "reversible": (False, False),
}
_WALLS = frozenset(
    "bollard block bus_trap sump_buster jersey_barrier planter cycle_barrier motorcycle_barrier "
    "chain rope bar barrier_board debris log tank_trap ditch fence wall retaining_wall hedge "
    "guard_rail handrail railing stile horse_stile turnstile full-height_turnstile kissing_gate "
    "wicket_gate step".split()
)
_PASSAGES = frozenset(
    "no entrance kerb cattle_grid toll_booth border_control height_restrictor sally_port arch "
    "chicane coupure spikes".split()
)
"""Any other barrier, such as a gate, may be open or shut."""

Pair = tuple[bool, bool]
"""Along and against the order of a way's nodes."""


def permission(value: str) -> bool | None:
    """Whether an access value lets any car in, if only to a destination. None if it is unknown."""
    listed = {part.strip().lower() for part in value.split(";")}
    return True if listed & _OPEN else False if listed & _CLOSED else None


def stated_access(tags: Tags, direction: str, unread: set[str]) -> bool | None:
    """What the most specific tag says. For one mode, a direction overrules the plain key."""
    for key in (key for mode in MODES for key in (f"{mode}:{direction}", mode) if key in tags):
        if (allowed := permission(tags[key])) is not None:
            return allowed
        unread.add(key)
    return None


def flows(tags: Tags, unread: set[str], modes: tuple[str, ...] = VEHICLES) -> Pair:
    """The directions that `oneway` leaves, as the most specific of these modes has it."""
    for key in (key for key in (*(f"oneway:{mode}" for mode in modes), "oneway") if key in tags):
        if found := _FLOWS.get(tags[key].strip().lower()):
            return found
        unread.add(key)
    implied = tags.get("highway") == "motorway" or is_roundabout(tags)
    return True, not implied


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def may_drive(tags: Tags, unread: set[str], otherwise: bool = True) -> Pair:
    """The directions open to cars. `otherwise` holds where no access is tagged."""
    fits = not too_small(tags, unread)
    otherwise &= tags.get("hov") != "designated"
    stated = (stated_access(tags, direction, unread) for direction in DIRECTIONS)
    along, against = (
        fits and flow and (otherwise if allowed is None else allowed)
        for flow, allowed in zip(flows(tags, unread), stated, strict=True)
    )
    return along, against


def too_small(tags: Tags, unread: set[str]) -> bool:
    """Whether a limit on height, width, length or weight keeps an ordinary car out."""
    for name, needed in CAR.items():
        for key in (key for key in (f"max{name}", f"max{name}:physical") if key in tags):
            try:
                if values.size(tags[key]) < needed:
                    return True
            except ValueError:
                unread.add(key)
    return False


def may_pass(node: Tags, unread: set[str]) -> bool | None:
    """Whether cars get through a barrier. None for a gate whose tags do not say."""
    if node.get("locked") == "yes" or too_small(node, unread):
        return False
    stated = [stated_access(node, direction, unread) for direction in DIRECTIONS]
    if stated != [None, None]:
        return stated != [False, False]
    kinds = {kind.strip() for kind in node["barrier"].split(";")}
    # A raised kerb at a crossing belongs to the footway, though it is often drawn on the street.
    raised = node.get("kerb") == "raised" and node.get("highway") != "crossing"
    if kinds & _WALLS or (raised and "kerb" in kinds):
        return False
    return True if kinds <= _PASSAGES or node.get("locked") == "no" else None


def is_fixed(node: Tags) -> bool:
    """Whether a node is a barrier that not even the people who belong there can open."""
    movable = node.get("bollard") in ("rising", "removable", "foldable")
    opens = movable or node.get("barrier") in ("chain", "rope", "bar")
    keyed = any(node.get(mode, "no") != "no" for mode in MODES)
    return node.get("barrier") in _WALLS and not (opens or keyed)
