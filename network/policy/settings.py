"""The `[[policy]]` tables of a scenario."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..core.money import MAX_FEE
from ..core.settings import Amount, Section, Share
from ..supply.charges import CHARGES, MAX_FREE_MIN, parse_steps
from ..supply.table import MAX_CAPACITY
from ..supply.terms import parse_hours
from .bays import Bay

Kind = Literal["curb", "lot", "garage"]
UseName = Literal["parking", "pickup", "loading", "disabled", "closed"]
AccessName = Literal["public", "permit", "customers", "private"]
Fee = Annotated[float, Field(ge=0, le=MAX_FEE)]
FeeChange = Annotated[float, Field(ge=-MAX_FEE, le=MAX_FEE)]
Spaces = Annotated[int, Field(ge=0, le=MAX_CAPACITY)]
LonLat = tuple[Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]]

FEES = ("fee_per_h", "fee_factor", "fee_added_per_h")
HOURLY = (*FEES, "flat_fee", "fee_steps", "max_stay_min", "use", "access")
"""The changes that hold in a policy's `hours`."""
TERMS = tuple(dict.fromkeys((*HOURLY, *CHARGES)))
CAPACITIES = ("capacity", "capacity_factor", "capacity_added")
BUSES = ("bus_lane", "frequency_factor")
CITYWIDE = {
    "fine": "enforcement",
    "patrols_per_h": "enforcement",
    "permit_share": "demand",
    "guidance_share": "search",
}
"""The changes that are settings of the model, with the section of each."""


class Where(Section):
    """Picks the facilities that meet every key given. Within a list, any one will do."""

    streets: str | tuple[str, ...] | None = None
    """By street name, in any case."""
    facilities: str | tuple[str, ...] | None = None
    """By id, as `curbwise supply` lists them."""
    polygon: tuple[LonLat, ...] | Path | None = None
    """Those whose middle is in an area: a map layer, or corners as [longitude, latitude]."""
    kind: Kind | tuple[Kind, ...] | None = None
    """Curb faces, lots or garages."""
    use: UseName | tuple[UseName, ...] | None = None
    """By their usual use."""
    access: AccessName | tuple[AccessName, ...] | None = None
    """By who may usually use them."""
    zone: str | tuple[str, ...] | None = None
    """By permit zone."""
    paid: bool | None = None
    """Those that charge in some hour, or those that never do."""


class NewFacility(Section):
    """A facility to build. It is free and open to all, but for the policy's other keys."""

    facility: str = Field(min_length=1)
    """Its id."""
    kind: Kind = "garage"
    """A curb face, lot or garage."""
    capacity: Spaces
    """Its spaces."""
    at: LonLat | None = None
    """Its entrance, as [longitude, latitude]..."""
    street: str | None = None
    """...or the street half way along which it lies."""

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.at is None) == (self.street is None):
            raise ValueError("give either at = [longitude, latitude] or a street")
        return self


class Policy(Section):
    """One change to parking or to buses, which holds from a given day on."""

    name: str | None = None
    """For reports and messages."""
    from_day: int = Field(1, ge=1)
    """The first day on which it holds."""
    where: Where | None = None
    """The facilities that it changes, or the streets of a bus lane. By default, all."""
    new: NewFacility | None = None
    """A facility to add, in place of `where`."""
    bays: tuple[Bay, ...] = ()
    """Particular spaces to make into pick-up and loading bays, as `curbwise allocate` writes."""
    spaces: int | None = Field(None, ge=1)
    """Change the terms of only this many spaces of each facility, which become a new one."""
    hours: str | None = None
    """When the fee, limit, use, access, bus lane or frequency below holds, as in "08:00-18:00". By
    default, all day."""

    fee_per_h: Fee | tuple[Fee, ...] | None = None
    """The price of an hour, or a list of 24 for the hours from midnight. It replaces a flat fee
    and steps, unless this policy gives them too."""
    fee_factor: Annotated[float, Field(ge=0, le=100)] | None = None
    """A factor on the present price: the hourly rate, flat fee, steps and daily maximum."""
    fee_added_per_h: FeeChange | tuple[FeeChange, ...] | None = None
    """An amount added to the hourly rate, or a list of 24. No rate falls below zero."""
    free_min: Annotated[float, Field(ge=0, le=MAX_FREE_MIN)] | None = None
    """The first minutes of each stay that are free, whatever the `hours`. 0 lifts them."""
    flat_fee: Fee | None = None
    """A fee for each 24 hours begun, on top of the hourly rate. 0 lifts it."""
    fee_steps: Literal["none"] | str | None = None
    """The total for a stay of up to so many minutes, as in "60: 2; 120: 5". After the last step
    the hourly rate applies. "none" lifts them."""
    daily_max: Fee | None = None
    """The most that each 24 hours of a stay cost, whatever the `hours`. 0 lifts it."""
    max_stay_min: Annotated[float, Field(ge=0, le=99_999)] | None = None
    """The longest stay. 0 lifts the limit."""
    use: UseName | tuple[UseName, ...] | None = None
    """What the spaces are for, or a list of 24."""
    access: AccessName | tuple[AccessName, ...] | None = None
    """Who may use them, or a list of 24."""
    zone: str | None = None
    """The permit zone that they join."""

    capacity: Spaces | None = None
    """The spaces that each facility has. 0 removes it."""
    capacity_factor: Annotated[float, Field(ge=0, le=100)] | None = None
    """A factor on their spaces, rounded so that the total is right."""
    capacity_added: Annotated[int, Field(ge=-MAX_CAPACITY, le=MAX_CAPACITY)] | None = None
    """Spaces added to each, or taken away if negative."""

    bus_lane: Literal["parking", "lane"] | None = None
    """Make a bus lane where buses drive, out of the curb `parking` or a `lane` of the cars."""
    frequency_factor: Annotated[float, Field(ge=0.1, le=10)] | None = None
    """A factor on the number of bus trips."""
    lines: str | tuple[str, ...] | None = None
    """The bus lines that get the lane or the frequency, by name, as in "23". By default, all."""

    fine: Amount | None = None
    """The fine for stopping illegally, in the whole city."""
    patrols_per_h: Amount | None = None
    """How often a warden passes any one spot, in the whole city."""
    permit_share: Share | None = None
    """The share with a permit, of all residents with no space of their own."""
    guidance_share: Share | None = None
    """The share of all drivers who are shown live vacancies."""

    @field_validator("hours")
    @classmethod
    def _check_hours(cls, hours: str | None) -> str | None:
        if not parse_hours(hours or ""):
            raise ValueError("terms change on the hour, and this span covers the middle of none")
        return hours

    @field_validator("fee_steps")
    @classmethod
    def _check_steps(cls, steps: str | None) -> str | None:
        parse_steps(steps or "")
        return steps

    @field_validator("fee_per_h", "fee_added_per_h", "use", "access")
    @classmethod
    def _check_day(cls, value: object) -> object:
        if isinstance(value, tuple) and len(value) != 24:
            raise ValueError(f"give one value, or one for each of the 24 hours, not {len(value)}")
        return value

    @field_validator("lines", mode="before")
    @classmethod
    def _numbers_as_names(cls, lines: object) -> object:
        if isinstance(lines, list | tuple):
            return tuple(map(cls._numbers_as_names, lines))
        return str(lines) if type(lines) is int else lines

    @model_validator(mode="after")
    def _check_sense(self) -> Self:
        faults = self._faults_of_buses() if self.changes_buses else self._faults_of_parking()
        if fault := next((text for text, found in faults.items() if found), None):
            raise ValueError(fault)
        return self

    def _faults_of_buses(self) -> dict[str, object]:
        picked = self.where.model_dump(exclude_none=True).keys() if self.where else set()
        others = self.changes_supply or self.spaces or self.given(tuple(CITYWIDE))
        return {
            "a bus lane and a frequency each go in a policy of their own": (
                others or len(self.given(BUSES)) > 1
            ),
            "a frequency is of whole lines: write lines in place of where": (
                self.where and not self.bus_lane
            ),
            "a bus lane is picked by where.streets or where.polygon alone": (
                picked - {"streets", "polygon"}
            ),
        }

    def _faults_of_parking(self) -> dict[str, object]:
        terms, capacities = self.given(TERMS), self.given(CAPACITIES)
        local = terms or capacities or self.zone is not None
        return {
            "lines goes with a bus_lane or a frequency_factor": self.lines,
            "it changes nothing. Add a key such as fee_per_h, capacity or use": not (
                local or self.new or self.bays or self.given(tuple(CITYWIDE))
            ),
            "bays go in a policy of their own": self.bays and (local or self.where or self.new),
            "give either where or new, not both": self.where and self.new,
            f"give only one of {', '.join(FEES)}": len(self.given(FEES)) > 1,
            f"give only one of {', '.join(CAPACITIES)}": len(capacities) > 1,
            "a new facility's size goes in new.capacity": self.new and (capacities or self.spaces),
            f"{', '.join(CITYWIDE)} hold in the whole city: remove where": self.where and not local,
            "free_min and daily_max hold all day: remove hours": (
                self.hours and terms and not self.given(HOURLY)
            ),
            "hours apply only to a fee, a limit, a use or an access. To take spaces away for part "
            'of the day, write use = "closed"': self.hours and (capacities or not terms),
            "spaces goes with a fee, a limit, a use or an access, not with a capacity": (
                self.spaces and (capacities or not terms)
            ),
        }

    def given(self, keys: Sequence[str]) -> dict:
        """Those of these keys that have a value."""
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @property
    def changes_supply(self) -> bool:
        """Whether it touches any facility."""
        return bool(self.new or self.bays or self.given((*TERMS, *CAPACITIES, "zone")))

    @property
    def changes_buses(self) -> bool:
        """Whether it makes a bus lane or changes a frequency."""
        return bool(self.given(BUSES))


def stacked(under: Sequence[Policy], over: Sequence[Policy]) -> tuple[Policy, ...]:
    """An overlay's policies after those of its base, which it need not repeat."""
    return (*under, *(policy for policy in over if policy not in under))
