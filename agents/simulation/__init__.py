"""The Python side of the engine: laying a city out for it, and running it through a day."""
