"""A calibrated rule as a short Python file."""

import textwrap
from collections.abc import Mapping
from typing import Any

from tipping_analysis.estimates.adoption.calibration import Calibrated
from tipping_analysis.estimates.adoption.history import SHAPES

FIRST_LINE = "# This rule was fitted by `tipping calibrate`.\n"
_EXPOSURES = {
    "none": "0",
    "share": "ones / seen if seen else 0",
    "count": "ones",
    "threshold": "1 if seen and ones / seen > {level!r} else 0",
    "memory": "ones / seen if seen else 0",
}
_AS_OBSERVED = {"weighted": False, "schedule": "synchronous"}
_TEXT = '''{first_line}{comment}
import math

# The baseline and β, in log odds. {ends}
FITS = {{
{fits}}}


def adopt(ones, seen, state, p):
    """Return the chance of having adopted after this period. Nobody gives up."""
    if state:
        return 1.0
    baseline, beta = FITS[p.get("fit", "estimate")]
    exposure = {exposure}
    return (1 + math.tanh((baseline + beta * exposure) / 2)) / 2  # the logistic function


# With these keys it means what it was fitted to mean, so they are the defaults wherever it is used.
adopt.keys = {keys}
'''


def baseline_text(found: Calibrated, unit: str) -> str:
    return (
        f"A step is one {unit}. The rule has one baseline for all periods, groups and people: that with which the "
        f"exposures that people had give the {found.history.rows.adopts.sum():,} adoptions that there were."
    )


def rule_text(found: Calibrated, unit: str, sight: Mapping[str, Any]) -> str:
    shape = found.fits[found.shape].fit.shape
    exposure = SHAPES[shape.name].replace("that share", "the share of adopting contacts")
    comment = f"Its shape is {shape.name}: {exposure}. {baseline_text(found, unit)}"
    return _TEXT.format(
        first_line=FIRST_LINE,
        comment=textwrap.fill(comment, 110, initial_indent="# ", subsequent_indent="# "),
        fits="".join(f'    "{name}": {tuple(rule)},\n' for name, rule in found.rules.items()),
        exposure=_EXPOSURES[shape.name].format(level=shape.level),
        ends="+model.fit=low,estimate,high sweeps the 95% interval of β."
        if "low" in found.rules
        else "β has no interval.",
        keys={"M": shape.memory, "m": 0, "steps": len(found.history.periods), **sight, **_AS_OBSERVED},
    )
