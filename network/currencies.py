"""Currencies: where each is used, and roughly how many of its units match a euro."""

from importlib import resources
from typing import NamedTuple

from .errors import InputError

_TABLE = """
EUR 1 AD AT AX BE BG BL CY DE EE ES FI FR GF GP GR HR IE IT LT LU LV MC ME MF MQ MT NL PM PT RE
      SI SK SM VA XK YT;
USD 1.1 US AS BQ EC FM GU MH MP PA PR PW SV TC TL VG VI;
AUD 1.6 AU;  BRL 6 BR;     CAD 1.5 CA;   CHF 0.95 CH LI;  CNY 7.7 CN;  CZK 24 CZ;
DKK 7.5 DK FO GL;          GBP 0.85 GB GG GI IM JE;       HKD 8.5 HK;  HUF 380 HU;
IDR 18000 ID; ILS 3.9 IL PS;  INR 95 IN; ISK 140 IS;      JPY 150 JP;  KRW 1400 KR;
MXN 20 MX;   MYR 4.7 MY;   NOK 11 NO SJ; NZD 1.9 NZ;      PHP 65 PH;   PLN 4.5 PL;
RON 5.1 RO;  SEK 11 SE;    SGD 1.4 SG;   THB 37 TH;       TRY 50 TR;   ZAR 20 ZA;

AED 4 AE;    ALL 100 AL;   AMD 430 AM;   ARS 1500 AR;     AZN 1.9 AZ;  BAM 2 BA;
BDT 130 BD;  BHD 0.41 BH;  BOB 7.6 BO;   BYN 3.5 BY;      CLP 1000 CL; COP 4500 CO;
CRC 570 CR;  DOP 66 DO;    DZD 150 DZ;   EGP 54 EG;       ETB 150 ET;  GEL 3 GE;
GHS 14 GH;   GTQ 8.5 GT;   IQD 1400 IQ;  JOD 0.78 JO;     KES 140 KE;  KWD 0.34 KW;
KZT 550 KZ;  LKR 330 LK;   MAD 11 MA;    MDL 19 MD;       MKD 62 MK;   MNT 3900 MN;
MOP 8.8 MO;  NGN 1700 NG;  NPR 150 NP;   OMR 0.42 OM;     PEN 4.1 PE;  PKR 310 PK;
PYG 8300 PY; QAR 4 QA;     RSD 120 RS;   RUB 95 RU;       RWF 1500 RW; SAR 4.1 SA;
TND 3.4 TN;  TWD 35 TW;    TZS 2800 TZ;  UAH 47 UA;       UGX 4100 UG; UYU 45 UY;
UZS 14000 UZ; VND 28000 VN; XPF 120 NC PF WF;
XAF 660 CF CG CM GA GQ TD;  XOF 660 BF BJ CI GW ML NE SN TG
"""
"""A code, its units to the euro, and its countries. Those above the gap were checked against the
European Central Bank's reference rates. Those below it are rough assumptions."""
_ROWS = [row.split() for row in _TABLE.split(";")]
UNITS_PER_EURO = {code: float(units) for code, units, *_ in _ROWS}
_OF_COUNTRY = {country: code for code, _, *countries in _ROWS for country in countries}
_SHARED_ZONES = (
    ("Asia/Bangkok", "VN", (102.1, 18.5, 110.0, 24.0)),
    ("Asia/Bangkok", "VN", (105.7, 16.0, 110.0, 18.5)),
    ("Europe/Belgrade", "XK", (20.25, 42.2, 21.5, 42.9)),
)
"""Time zones that reach into a second country, with a box around its towns."""


class Unit(NamedTuple):
    """A city's money."""

    currency: str
    units_per_euro: float

    def describe(self, origin: str) -> str:
        """For the city's assumptions."""
        known = f"Amounts are in {self.currency}, {origin}."
        said = known if self.currency else "The currency is not known: set city.currency."
        if self.units_per_euro == 1:
            return said if self.currency == "EUR" else f"{said} Default amounts are not scaled."
        return (
            f"{said} Default fees, fines, incomes and costs were chosen in euros, and are scaled "
            f"at {self.units_per_euro:,.10g} to the euro."
        )


def unit_of(currency: str, units_per_euro: float | None) -> Unit:
    """A currency with the scale that was given, or else with that of the table."""
    if units_per_euro is None and currency and currency not in UNITS_PER_EURO:
        raise InputError(
            f"The size of the currency {currency} is not known. Check the code, or set "
            f"city.units_per_euro to about the number of {currency} that match one euro."
        )
    return Unit(currency, units_per_euro or UNITS_PER_EURO.get(currency, 1.0))


def currency_at(lon: float, lat: float) -> str:
    """The currency of the country at a point, or blank if it is not in the table."""
    # Its map of time zones takes 30 MB, which only the building of a city should pay.
    import tzfpy

    zone = tzfpy.get_tz(lon, lat)
    for shared, country, (west, south, east, north) in _SHARED_ZONES:
        if zone == shared and west <= lon <= east and south <= lat <= north:
            return _OF_COUNTRY[country]
    text = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in text.splitlines() if not line.startswith("#"))
    return next((_OF_COUNTRY.get(row[0], "") for row in rows if row[2:3] == [zone]), "")
