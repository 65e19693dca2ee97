"""A made-up model. The store beside it is identified by this code, so the code must not change."""


def vote(p, rng):
    persuaded = rng.random(40) < min(1.0, p["f"] * p["pull"])
    return {"adoption": float(persuaded.mean()), "unmoved": int((~persuaded).sum())}
