"""At the start of step `intervene_at`, the influencers' number or mobility changes."""

from typing import NamedTuple

from tipping_core.compiling import inlined
from tipping_core.declaration import Constraint
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import FIXED, FREE, INFLUENCERS, GeneralAgents, Run, retire, switch
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream
from tipping_core.values import MAX_STEPS, SHARE, Whole, clean, head_count, shown

_UNCHANGED = -1


class Plan(NamedTuple):
    """A plan says when the intervention comes, and what it changes."""

    step: int
    influencers: int
    mobility: float
    candidates: Nodes  # Everyone, in the order in which they would be recruited.


def plan_for(world: World) -> Plan:
    """Make a world's plan, which gives its candidates by their first nodes."""
    share, mobility = world.rules.get("intervene_f"), world.rules.get("intervene_m")
    return Plan(
        world.rules.get("intervene_at") or 0,
        _UNCHANGED if share is None else head_count(share, world.graph.size),
        float(_UNCHANGED if mobility is None else mobility),
        world.shuffled_without(world.influencers[:0], "intervention"),
    )


def start(world: World, agents: GeneralAgents, stream: Stream) -> Plan:
    plan = plan_for(world)
    return plan._replace(candidates=agents.occupant[plan.candidates])


@inlined
def _recruit(plan: Plan, run: Run) -> None:
    agents, status = run.agents, run.agents.status[0]
    for agent in plan.candidates:
        members = status["members"][INFLUENCERS]
        if members < plan.influencers and agents.displaceable[agent] and agents.stance[agent] != FIXED:
            agents.parties[INFLUENCERS, members], status["members"][INFLUENCERS] = agent, members + 1
            agents.displaceable[agent] = False
            # The entrenched stay so, in case they become ordinary again.
            if agents.stance[agent] == FREE:
                agents.stance[agent] = FIXED
            if agents.state[agent] != 1:
                switch(run, agent, 1)
    kept = 0
    for place in range(status["ordinary"]):
        agents.ordinary[kept] = agent = agents.ordinary[place]
        kept += agents.displaceable[agent]
    status["ordinary"] = kept


@inlined
def intervene(plan: Plan, run: Run) -> None:
    status = run.agents.status[0]
    status["restless"] |= status["step"] <= plan.step
    if status["step"] != plan.step:
        return
    if plan.mobility != _UNCHANGED:
        status["mobility"][INFLUENCERS] = plan.mobility
    if plan.influencers != _UNCHANGED:
        for turn in range(plan.influencers, status["members"][INFLUENCERS]):
            retire(run, run.agents.parties[INFLUENCERS, turn])
        status["members"][INFLUENCERS] = min(status["members"][INFLUENCERS], plan.influencers)
        _recruit(plan, run)


class Plain(Twin):
    """This twin carries out the plan when its step comes."""

    def start(self) -> None:
        self.plan = plan_for(self.model.world)
        self.candidates = [self.model.at[node] for node in self.plan.candidates.tolist()]

    def prepare(self) -> None:
        model, plan = self.model, self.plan
        if model.step == plan.step and plan.mobility != _UNCHANGED:
            model.parties[INFLUENCERS].mobility = plan.mobility
        if model.step == plan.step and plan.influencers != _UNCHANGED:
            for agent in model.influencers[plan.influencers :]:
                model.retire(agent)
            eligible = [agent for agent in self.candidates if not agent.committed and agent.stance != FIXED]
            for agent in eligible[: plan.influencers - len(model.influencers)]:
                agent.committed, agent.state, agent.stance = True, 1, FIXED if agent.stance == FREE else agent.stance
                model.ordinary.remove(agent)
                model.influencers.append(agent)


def _check(
    intervene_at: int | None, intervene_f: float | None, intervene_m: float | None, holdouts: float, rivals: float
) -> None:
    changes = {"intervene_f": intervene_f, "intervene_m": intervene_m}
    given = [f"{key}={shown(value)}" for key, value in changes.items() if value is not None]
    if given and intervene_at is None:
        raise InputError(f"{given[0]}: give the step at which it happens, as intervene_at=.")
    if intervene_at is not None and not given:
        raise InputError(f"intervene_at={intervene_at}: give what changes then: intervene_f, intervene_m or both.")
    if clean((intervene_f or 0) + holdouts + rivals) > 1 and intervene_f:
        raise InputError(f"{given[0]}: with the holdouts and rivals, that is more than 1.")


MECHANISM = Mechanism(
    order=45,
    parameters=(
        Key(
            "intervene_at",
            Whole(1, MAX_STEPS),
            None,
            "step of the intervention",
            "the step at whose start it happens",
            phrase="intervention at step {}",
        ),
        Key("intervene_f", SHARE, None, "influencer fraction afterwards", "the share of influencers from then on"),
        Key("intervene_m", SHARE, None, "mobility afterwards", "the influencers' mobility from then on"),
    ),
    twin=Plain,
    start=start,
    prepare=intervene,
    constraints=(Constraint(("intervene_at", "intervene_f", "intervene_m", "holdouts", "rivals"), _check),),
)
