"""Mesa's own Schelling model, swept through a wrapper. It needs `pip install mesa`. From the root of the project:

tipping sweep -m model=examples.schelling.run '+model.homophily=range(0.1,0.9,0.1)' out=results/schelling
"""

import numpy as np
from mesa.examples.basic.schelling.model import Schelling


def run(parameters: dict, rng: np.random.Generator) -> dict:
    model = Schelling(**parameters, seed=int(rng.integers(2**31)))
    while model.running and model.steps < 50:
        model.step()
    happy = model.datacollector.get_model_vars_dataframe()["pct_happy"]
    return {"steps_taken": model.steps, "happy": happy}
