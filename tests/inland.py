"""The maps of `osmfiles`, moved from the sea to Finland so that they have a time zone."""

import osmfiles
import pytest

_SHIFT_M = 200_000
NORTH_M = osmfiles.NORTH_M + _SHIFT_M


def lonlat(x_m, y_m):
    return osmfiles.lonlat(x_m, y_m + _SHIFT_M)


def city_of(drawn, folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(osmfiles, "NORTH_M", NORTH_M)
        return drawn.city(folder)
