"""The choice of a pool."""

from sweeps.adapters.protocol import Runner
from sweeps.execution.in_process import InProcess
from sweeps.execution.worker import Pool, RaySettings


def pool_for(model: Runner, ray: RaySettings, is_trusted: bool = False) -> Pool:
    if ray.mode == "off":
        return InProcess(model)
    from sweeps.execution.auto import AutoPool
    from sweeps.execution.ray_pool import RayPool

    # A user's model may crash or hang, so it gets workers of its own from the start.
    begins_here = ray.mode == "auto" and (is_trusted or model.is_trusted)
    return (AutoPool if begins_here else RayPool)(model, ray)
