"""Amounts of money: defaults that follow the city's currency, and how amounts are written."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, Field, ValidatorFunctionWrapHandler, WrapValidator

Settings = TypeVar("Settings", bound=BaseModel)

MAX_FEE = 1e9
"""High enough for currencies with a million units to the euro."""


class Assumed(float):
    """A default that was chosen in euros. A number that a user states is a plain float.

    It remembers its value in euros, so it can be scaled any number of times.
    """

    euros: float
    inverse: bool
    """Whether it is an amount for each unit of money, and so falls as the units multiply."""

    def __new__(cls, euros: float, inverse: bool = False, units_per_euro: float = 1.0) -> Self:
        value = euros / units_per_euro if inverse else rounded(euros * units_per_euro)
        self = super().__new__(cls, value)
        self.euros, self.inverse = euros, inverse
        return self

    def at(self, units_per_euro: float) -> "Assumed":
        """The same amount in another currency."""
        other = Assumed(self.euros, self.inverse, units_per_euro)
        return self if other == self else other

    def __reduce__(self) -> tuple:
        return _restore, (float(self), self.euros, self.inverse)


def _restore(value: float, euros: float, inverse: bool) -> Assumed:
    amount = float.__new__(Assumed, value)
    amount.euros, amount.inverse = euros, inverse
    return amount


def _keep_mark(value: Any, validate: ValidatorFunctionWrapHandler) -> float:
    checked = validate(value)
    return value if isinstance(value, Assumed) else checked


Money = Annotated[float, Field(ge=0), WrapValidator(_keep_mark)]
"""The type of a key whose default is `Assumed`. Any other type would lose the mark."""
PositiveMoney = Annotated[float, Field(gt=0), WrapValidator(_keep_mark)]
Fee = Annotated[float, Field(ge=0, le=MAX_FEE), WrapValidator(_keep_mark)]


def scaled(settings: Settings, units_per_euro: float) -> Settings:
    """The settings with every assumed amount in the city's money. Stated ones stay as they are."""
    return _with_assumed(settings, lambda amount: amount.at(units_per_euro))


def stated(settings: Settings) -> Settings:
    """The settings as if the user had written out every assumed amount."""
    return _with_assumed(settings, float)


def _with_assumed(settings: Settings, change: Callable[[Assumed], float]) -> Settings:
    """The very same object if nothing changes, since callers tell a change by identity."""
    update: dict[str, Any] = {}
    for key, value in settings:
        if isinstance(value, Assumed | BaseModel):
            new = change(value) if isinstance(value, Assumed) else _with_assumed(value, change)
            if new is not value:
                update[key] = new
    return settings.model_copy(update=update) if update else settings


def rounded(amount: float) -> float:
    """Without the dust of arithmetic. Rounding to cents would treat currencies differently."""
    return round(float(f"{amount:.12g}"), 11)


def digits(number: float) -> str:
    """A number in full and with no exponent, for text that is read back."""
    return format(Decimal(f"{number:.12g}"), "f")


def money(amount: float, currency: str, *, signed: bool = False) -> str:
    """An amount for a reader, such as `2.50 EUR` or `1,200 JPY`."""
    size = abs(amount)
    decimals = 0 if size >= 100 or size % 1 == 0 else 2 if size >= 0.1 else 4
    text = f"{amount:{'+' if signed and amount else ''},.{decimals}f}"
    if decimals == 4:
        text = text.removesuffix("0").removesuffix("0")
    return f"{text} {currency}".strip()
