import shlex
from pathlib import Path

import pytest

import sweeps
from sweeps.config.flags import parse_arguments
from sweeps.config.glossary import glossary
from sweeps.config.request import read_request
from sweeps.config.spelling import SYNONYMS, keys_like
from tipping_core.errors import nearest

MEANT = {
    "N": "n agents num_agents n-agents population size",
    "f": "F fraction minority",
    "k": "K degree neighbors topology.k",
    "memory": "Memory memroy",
    "mobility": "mobilty",
    "p": "rewire_prob p_rewire",
    "p rewire": "rewiring",
    "ray.workers": "workers ray_workers n_jobs processes",
    "resistance": "resistence",
    "resistance threshold.level": "threshold",
    "steps": "Steps step ticks max_steps",
    "threshold.level": "level threshold_level threshold.levl",
    "topology": "topolgy network_type",
    "trials": "runs repetitions trial trails",
    "seed trials": "seeds",
    "": "width height density alpha x q radius verbose name type",
}


@pytest.fixture(scope="module")
def known():
    return glossary()


@pytest.mark.parametrize("meant", MEANT)
def test_a_newcomers_word_leads_to_our_key_or_to_none(meant, known):
    for word in MEANT[meant].split():
        assert sorted(keys_like(word, known)) == meant.split(), word


def test_each_synonym_is_of_something_that_exists(known):
    assert SYNONYMS.keys() <= {"parameters", *known, *known["topology"].values, *known["ray"].values}


def test_numbers_and_short_words_are_not_near_each_other():
    assert nearest("0.06", ["0.05", "0.1"]) == nearest("117", ["17", "118"]) == nearest("Al", ["Bo", "El"]) == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep agents=5", "Did you mean 'N'?"),
        ("sweep width=5", "no such key. `tipping help sweep` lists the keys."),
        ("sweep network=smallworld", "write topology="),
        ("sweep graph=smallworld", "write topology=smallworld"),
        ("sweep nodes=100", "write N="),
        ("sweep topology=grid", "Did you mean 'lattice'?"),
        ("sweep topology=small-world", "Did you mean 'smallworld'?"),
        ("sweep schedule=sync", "Did you mean 'synchronous'?"),
        ("sweep schedule=async", "Choose from"),
        ("sweep model=own.run trails=2", "Did you mean 'trials'? For a parameter of your model, write +model.trails="),
        ("sweep update=own.rule alpha=2", "write +model.alpha="),
        ("sweep --trials 5", "Write trials=5."),
        ("sweep --runs=5", "Write trials=5."),
        ("sweep -m 0.05", "Write m=0.05."),
        ("sweep --m=0.05", "Write m=0.05."),
        ("sweep -p 0.2", "Write p=0.2."),
        ("sweep config_dir=mine", "Write --config-dir."),
        ("sweep -sc install=bash", "tipping completion"),
        ("show -N 100", "Write N=100."),
        ("solve within=5", "Write --within."),
        ("solve --witin 5", "Did you mean '--within'?"),
        ("fit out method=censored", "Write --method."),
        ("compare absent --with t.csv --rename baseline=f", "no such folder"),
        ("status one two", "two: status takes no such argument"),
        ("swep", "Did you mean 'sweep'?"),
        ("run", "Did you mean 'sweep'?"),
        ("m=0.1", "`tipping sweep m=0.1"),
    ],
)
def test_a_slip_on_the_command_line_gets_its_cure(tipping, tmp_path, line, message):
    assert message in tipping(line, code=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "keys", "message"),
    [
        ("study", {"n_jobs": 2}, 'ray={"workers": …}'),
        ("study", {"threshold_level": 0.9}, 'threshold={"level": …}'),
        ("study", {"params": {"a": 1}}, "Did you mean 'parameters'?"),
        ("study", {"model": lambda parameters, rng: {}, "alpha": 1}, 'parameters={"alpha": …}'),
        ("solve", {"within": 5, "chanse": 0.5}, "Did you mean 'chance'?"),
    ],
)
def test_from_python_the_cure_is_python(call, keys, message):
    with pytest.raises(ValueError) as raised:
        getattr(sweeps, call)(**keys)
    assert message in str(raised.value)


def requested(line):
    Path("own.py").write_text("def run(parameters, rng):\n    return {'x': 1}")
    return read_request(parse_arguments(shlex.split(line))[0])


@pytest.mark.parametrize(
    ("line", "column", "values", "is_doubted"),
    [
        ("m=0,0.05", "mobility", [0, 0.05], False),
        ("m=0.0,1.0", "mobility", [0, 1], False),
        ("m=0,0.5,1", "mobility", [0, 0.5, 1], False),
        ("M=0,5", "memory", [0, 5], False),
        ("N=100,400", "N", [100, 400], False),
        ("rewire=0,10", "rewire", [0, 10], False),
        ("model=own.run +model.a=2,4", "a", [2, 4], False),
        ("model=own.run +model.a=01,02", "a", ["01", "02"], False),
        ("model=own.run +model.a=choice(0,5)", "a", [0, 5], False),
        ("model=own.run +model.a=\"'x,y'\"", "a", ["x,y"], False),
        ("-m m=0,1", "mobility", [0, 1], True),
        ("-m model=own.run +model.a=0,5", "a", [0, 5], True),
        ("steps=2,500", "steps", [2, 500], True),
    ],
)
def test_a_list_needs_no_flag(line, column, values, is_doubted):
    request = requested(line)
    assert request.points[column].unique(maintain_order=True).to_list() == values
    assert ["For one number" in each for each in request.warnings] == [True] * is_doubted


@pytest.mark.parametrize(
    ("line", "cures"),
    [
        ("sweep m=0,05", "m=0.05 m=0,0.5"),
        ("sweep -m mobility=0,05", "mobility=0.05"),
        ("sweep f=0,1", "f=0.1 f=0.0,1.0"),
        ("sweep -m f=0,15", "f=0.15"),
        ("sweep m=0,05,0,1", "m=0.05,0.1"),
        ("sweep m=0,0,05", "m=0,0.05"),
        ("sweep noise=0,1", "noise=0.1"),
        ("sweep +model.a=0,5", "+model.a=0.5 '+model.a=choice(0,5)'"),
        ("sweep -m precision=0,01", "precision=0.01"),
        ("sweep timeout=1,5", "timeout=1.5"),
        ("sweep N=1,000", "N=1000"),
        ("show f=0,1", "f=0.1"),
        ("solve --within 5 m=0,05", "m=0.05"),
    ],
)
def test_a_comma_within_a_number_is_refused(tipping, line, cures):
    message = tipping(line, code=2).err
    assert all(cure in message for cure in cures.split())


def test_a_list_that_a_release_took_without_the_flag_still_runs(tipping):
    assert "read as 2 values" in tipping("compare --by m m=0,1 f=0.2 trials=2 ray=off").err
