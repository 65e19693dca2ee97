"""This declares the tipping model's parameters, outputs and threshold. Each mechanism adds its own parameters."""

from tipping_core.declaration import SEED, Constraint, Declaration, Output, Parameter, Threshold
from tipping_core.errors import InputError
from tipping_core.models.tipping.idle import IDLE
from tipping_core.models.tipping.mechanisms import MECHANISMS
from tipping_core.models.tipping.mechanisms.rule import COUNTS
from tipping_core.networks import keys
from tipping_core.networks.view import MAX_WEIGHTED_MEMORY
from tipping_core.values import COUNT, SHARE, check_memory_size


def _check_weighted_memory(weighted: bool, memory: int) -> None:
    if weighted and memory > MAX_WEIGHTED_MEMORY:
        raise InputError(f"M={memory}: with weighted=true, the limit on M is {MAX_WEIGHTED_MEMORY:,}.")


DECLARATION = Declaration(
    name="tipping",
    title="the tipping model of Shymanski, Springer and Sen",
    version=1,
    parameters=(
        keys.TOPOLOGY,
        *keys.SHAPE,
        keys.PLACEMENT,
        keys.FRACTION,
        Parameter(
            "m", SHARE, 0.05, "mobility m", "the chance that an influencer moves in a step", "mobility", shares="world"
        ),
        Parameter(
            "M", COUNT, 5, "memory M (steps)", "the past steps that an agent remembers", "memory", shares="world"
        ),
        Parameter("steps", COUNT, 200, "horizon (steps)", "the horizon", shares="world"),
        *keys.OPTIONAL,
        *keys.TIES,
        *(parameter for mechanism in MECHANISMS for parameter in mechanism.parameters),
        SEED,
    ),
    outputs=(
        Output("influencers", "influencers really placed", "count"),
        Output("degree", "mean degree d"),
        Output("adoption", "final adoption A", statistics=("mean", "sd")),
        Output("ttu", "TTU", "time", ("mean", "sd", "median", "min", "max")),
        Output("switches", "switches of state", "count"),
        *(output for mechanism in MECHANISMS for output in mechanism.outputs),
    ),
    threshold=Threshold(
        "f",
        "adoption",
        0.5,
        among="N",
        people="influencers",
        besides=tuple(key for mechanism in MECHANISMS for key in mechanism.committed),
    ),
    horizon="steps",
    cautions=(keys.BY_LABEL,),
    analyses=("laws", "ttu_models", "scaling"),
    constraints=(
        *keys.CONSTRAINTS,
        Constraint(("N", "memory"), check_memory_size),
        Constraint(("weighted", "memory"), _check_weighted_memory),
        *(constraint for mechanism in MECHANISMS for constraint in mechanism.constraints),
    ),
    idle=(*keys.IDLE, *IDLE),
    uses=(*keys.USES, COUNTS),
)
