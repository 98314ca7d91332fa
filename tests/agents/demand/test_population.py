"""Tables of people are checked against the city that they are to drive in."""

import pandas as pd
import pytest
from drives import cars, drive, one_space

from curbwise.agents import Population
from curbwise.network import InputError


def test_rows_that_the_city_lacks_are_refused():
    with pytest.raises(InputError, match="place 5, but the city has 1"):
        drive(one_space(), cars(0, place=5))
    with pytest.raises(InputError, match="no group 'tourist'"):
        Population.from_tables(pd.DataFrame({"group": ["tourist"]}), None)
