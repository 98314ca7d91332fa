"""The family model's equations, compiled. `loop.simulate` lists the order of one sub-step."""
