"""Subclasses such as a Mesa user writes, in a module where pickle can find them."""

import mesa

from curbwise.agents import Driver, ParkingModel

SMALL = {"demand": {"drivers": 200}, "learning": {"days": 4}, "plans": {"start_day": 2}}


class Warden(mesa.Agent):
    tickets = 0

    def step(self):
        self.tickets += self.random.randrange(9) + int(self.rng.integers(9))


class Thrifty(Driver):
    def step(self):
        self.attendance /= 2


class Patrolled(ParkingModel):
    """Its prices depend on yesterday, on its own agents and on both of Mesa's generators."""

    def __init__(self, town, *, wardens):
        super().__init__(town, SMALL, seed=4)
        Warden.create_agents(self, wardens)
        self.takings, self.noted = [], 0
        self.datacollector = mesa.DataCollector(
            {"takings": lambda _: sum(self.takings), "tickets": self.tickets, "day": "day"},
            {"number": "unique_id", "tickets": lambda agent: getattr(agent, "tickets", 0)},
        )

    def tickets(self):
        return self.agents_by_type[Warden].agg("tickets", sum)

    def hire(self):
        Warden(self)

    def note(self, _):
        self.noted += 1

    def step(self):
        self.agents_by_type[Warden].shuffle_do("step")
        if self.last_day:
            self.takings.append(self.last_day.trips["fee"].sum())
            fee_per_h = (self.takings[-1] + self.tickets()) % 5
            self.set_city(
                self.city.with_facilities(self.city.facilities.assign(fee_per_h=fee_per_h))
            )
        super().step()
