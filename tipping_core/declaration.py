"""What a model says of itself. Keys, checks, columns, labels, help and estimates all derive from this.

A store's manifest keeps it, so the store explains itself without the model's code.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, get_args

from tipping_core.values import Free, Kind, Whole, shown

Point = Mapping[str, Any]
"""A value for each parameter, by column."""
Condition = Mapping[str, Sequence[Any]]
"""Holds where each of these columns has one of its values."""

PREFIX = "model."
"""The keys of a user's own parameters begin with this."""
NEVER = -1
"""How compiled code gives a time that never came. It is stored as null."""


@dataclass(frozen=True)
class Parameter:
    """A parameter is a key that can be swept, and a column of the runs."""

    key: str
    kind: Kind
    default: Any
    label: str
    """For figures: a noun, then its key if that is a symbol, then any unit in brackets, as in “memory M (steps)”."""
    help: str
    stored_as: str | None = None
    """Its column, if that is not its key."""
    applies: Condition = field(default_factory=dict)
    """Elsewhere it is null, and does not multiply the points."""
    shares: Literal["nothing", "streams", "world"] = "nothing"
    """What runs that differ only in it have in common. Those that share a world are made together."""
    optional: bool = False
    """Whether a store gets its column only once some run departs from the default."""
    part_of: str | None = None
    """Names what it describes together with others, such as the network."""
    implies: tuple[str, ...] = ()
    """Other parameters that it settles. Each of its values is then a list: its own, and theirs."""
    phrase: str = ""
    """How a sentence gives a value, which stands at {}. By default: the label's noun, the value and the unit."""
    words: Mapping[str, str] = field(default_factory=dict)
    """For values that are not typed as they are said."""
    unset: str = ""
    """What null means, in words."""

    @property
    def column(self) -> str:
        return self.stored_as or self.key

    def checked(self, value: Any) -> Any:
        """One that is off by default may be null."""
        return None if value is None and self.optional and self.default is None else self.kind.check(self.key, value)


@dataclass(frozen=True)
class Output:
    """An output is something that each run measures."""

    name: str
    label: str
    kind: Literal["number", "count", "time", "curve"] = "number"
    """A time is null where the run reached its horizon first. A curve has a number for each step."""
    statistics: tuple[str, ...] = ("mean",)
    """For points.csv: any of mean, sd, median, min, max, low, high and trials."""
    needs: str | None = None
    """An optional parameter. At its default this output is 0, and a store has it only once that is given."""


@dataclass(frozen=True)
class Threshold:
    """The value of `parameter` at which the mean of `output` crosses `level`."""

    parameter: str = "f"
    output: str = "adoption"
    level: float = 0.5
    rising: bool | None = True
    """Whether the output rises with the parameter. None leaves that to the runs."""
    bounds: tuple[float | None, float | None] = (0, 1)
    grain: float = 0
    """The step between the values that the parameter can take, if there is one."""
    among: str | None = None
    """For a share of whole people: the parameter that says of how many. The grain is one of them."""
    people: str | None = None
    """What those people are called, and the output that counts how many were really placed."""
    besides: tuple[str, ...] = ()
    """Parameters for the shares of other people who never change."""


class Caution(NamedTuple):
    """This warning is given for the points at which its condition holds."""

    when: Condition
    text: str


class Constraint(NamedTuple):
    """`check` is given each combination of these columns' values, and raises InputError if it has no meaning."""

    columns: tuple[str, ...]
    check: Callable[..., None]


class Idle(NamedTuple):
    """These keys change nothing at a point where `holds` is true of these columns' values."""

    keys: tuple[str, ...]
    columns: tuple[str, ...]
    holds: Callable[..., bool]
    because: str


class Use(NamedTuple):
    """Where `holds` is true of this key's value, runs use more of a network, which then tells more networks apart."""

    what: str
    key: str
    holds: Callable[[Any], bool]


SEED = Parameter("seed", Whole(0, 2**63 - 1), 0, "seed", "seeds are separate points, and are not pooled")


@dataclass(frozen=True)
class Declaration:
    """A declaration describes a model. That of a user's model is bare, until `including` adds what its runs have."""

    name: str
    version: int | str
    """Changes whenever a run with the same identity would give another result."""
    parameters: tuple[Parameter, ...] = (SEED,)
    """In the order of their columns, with SEED last."""
    outputs: tuple[Output, ...] = ()
    threshold: Threshold = Threshold()
    horizon: str | None = None
    """The parameter at which times are censored."""
    cautions: tuple[Caution, ...] = ()
    analyses: tuple[str, ...] = ()
    """Those that suit this model, beyond what any model gets."""
    title: str = ""
    """What a paper's methods would call it."""
    constraints: tuple[Constraint, ...] = field(default=(), compare=False)
    """These are code, and are not kept in a store."""
    idle: tuple[Idle, ...] = field(default=(), compare=False)
    """Code too. Unlike a parameter's `applies`, they only warn: the points stay as they were asked for."""
    uses: tuple[Use, ...] = field(default=(), compare=False)
    """These are code as well."""
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict, compare=False)
    """For a column of hashes, what people call each. They belong to one store, and are not kept with the rest."""
    origins: Mapping[str, Mapping[str, list[str]]] = field(default_factory=dict, compare=False)
    """Likewise, what each was made from. Two that share an origin differ only as other parameters made them."""
    digits: Mapping[str, int] = field(default_factory=dict, compare=False)
    """Likewise, for a column of long fractions, how many digits tell them apart."""

    @cached_property
    def by_column(self) -> dict[str, Parameter]:
        return {parameter.column: parameter for parameter in self.parameters}

    @cached_property
    def by_key(self) -> dict[str, Parameter]:
        return {parameter.key: parameter for parameter in self.parameters}

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """What a parameter or an output was, in rows that have no column for it. If it is not listed, null."""
        parameters = {each.column: None if each.applies else each.default for each in self.parameters if each.optional}
        return parameters | {each.name: 0 for each in self.outputs if each.needs}

    @cached_property
    def time(self) -> Output | None:
        """The output that says when a run finished."""
        return next((output for output in self.outputs if output.kind == "time"), None)

    def sharing(self, *what: str) -> list[str]:
        return [parameter.column for parameter in self.parameters if parameter.shares in what]

    def parts_of(self, whole: str) -> list[str]:
        return [parameter.column for parameter in self.parameters if parameter.part_of == whole]

    def including(self, columns: Iterable[str], outputs: Iterable[Output] = ()) -> "Declaration":
        """Return it with any of these that it lacks. The columns become free parameters.

        In a model that has worlds, runs that differ only in those draw the same random numbers.
        """
        own = partial(Parameter, shares="streams" if self.sharing("streams") else "nothing")
        free = [own(PREFIX + name, Free(), None, name, "", name) for name in columns if name not in self.by_column]
        new = [each for each in outputs if all(each.name != known.name for known in self.outputs)]
        return replace(self, parameters=(*self.parameters[:-1], *free, SEED), outputs=(*self.outputs, *new))

    def is_free(self, column: str) -> bool:
        """Tell whether a parameter is the user's own."""
        return column not in self.by_column or isinstance(self.by_column[column].kind, Free)

    def key(self, column: str) -> str:
        """Return what a user calls this column."""
        return column if self.is_free(column) else self.by_column[column].key

    def typed_key(self, column: str) -> str:
        """Return the key that sets this column."""
        return PREFIX + column if self.is_free(column) else self.key(column)

    def label(self, column: str) -> str:
        labels = {output.name: output.label for output in self.outputs}
        return self.by_column[column].label if column in self.by_column else labels.get(column, column)

    def describe(self, point: Point, columns: Sequence[str]) -> str:
        """Some of a point's parameters, as a user would type them."""
        given = [name for name in columns if point[name] is not None]
        return " ".join(f"{self.key(name)}={shown(self.called(name, point[name]))}" for name in given)

    def called(self, column: str, value: Any) -> Any:
        return self.names[column].get(value, value) if column in self.names else value

    def rounded(self, column: str, value: Any) -> Any:
        """Return a value as it is called, with no more digits than a reader needs."""
        if isinstance(value, float) and column in self.digits:
            return float(f"{value:.{self.digits[column]}g}")
        return self.called(column, value)

    def cautions_at(self, point: Point) -> list[str]:
        point = {**self.defaults, **point}
        return [text for when, text in self.cautions if all(point.get(name) in when[name] for name in when)]

    def to_json(self) -> dict[str, Any]:
        """Return what a store keeps: the fields by which declarations are compared."""
        blank: dict[str, Any] = {each.name: () for each in fields(self) if not each.compare}
        kept = {name: value for name, value in asdict(replace(self, **blank)).items() if name not in blank}
        for entry, parameter in zip(kept["parameters"], self.parameters, strict=True):
            entry["kind"]["type"] = type(parameter.kind).__name__
        return kept

    @classmethod
    def from_json(cls, kept: Mapping[str, Any]) -> "Declaration":
        def built(kind: type, entry: Mapping[str, Any], /, **parts: Any) -> Any:
            known = {name: value for name, value in entry.items() if name in kind.__annotations__}
            return kind(**{name: _tuples(value) for name, value in known.items()} | parts)

        kinds = {kind.__name__: kind for kind in get_args(Kind)}
        parameters = kept["parameters"]
        return built(
            cls,
            kept,
            parameters=tuple(
                built(Parameter, each, kind=built(kinds[each["kind"]["type"]], each["kind"])) for each in parameters
            ),
            outputs=tuple(built(Output, each) for each in kept["outputs"]),
            threshold=built(Threshold, kept["threshold"]),
            cautions=tuple(Caution(*each) for each in _tuples(kept["cautions"])),
        )


def _tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _tuples(each) for name, each in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value
