from pathlib import Path

import pytest
import yaml

from sweeps import sweep
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request

GLOBAL = "# @package _global_\n"


def planned(line, **flags):
    return read_request(Invocation.typed(line.split(), **flags)).points


def test_the_default_is_fifty_clean_values_of_f():
    points = planned("")
    assert points["f"].to_list() == [n / 100 for n in range(1, 51)]
    assert points.drop("f").unique().rows() == [
        ("lattice", 100, False, False, None, None, "exact", 0.05, 5, 200, 0, 20)
    ]


@pytest.mark.parametrize(
    ("line", "column", "values"),
    [
        ("m=range(0.1,0.4,0.1)", "mobility", [0.1, 0.2, 0.3]),
        ("m=range(0.3,0,-0.1)", "mobility", [0.3, 0.2, 0.1]),
        ("M=range(0,11,5)", "memory", [0, 5, 10]),
        ("m=0,0.0,-0.0,0.3,0.30000000000000004", "mobility", [0.0, 0.3]),
        ("M=sort(range(10,31,10),reverse=true)", "memory", [10, 20, 30]),
        ("m=sort(sweep=range(0.3,0.05,-0.1))", "mobility", [0.3, 0.2, 0.1]),
        ("M=sort(1,3,2)", "memory", [1, 2, 3]),
        ("mobility=0.1,0.2", "mobility", [0.1, 0.2]),
        ("m=[0,1]", "mobility", [0.0, 1.0]),
        ("steps=1e3", "steps", [1000]),
        ("mobility=static,fast", "mobility", [0.0, 0.5]),
        ("m=0.2 mobility=static", "mobility", [0.2]),
        ("horizon=glob(*,exclude=medium)", "steps", [5000, 200]),
        ("k=2,4 topology=smallworld M=${p} p=1", "memory", [1]),
    ],
)
def test_values(line, column, values):
    assert planned(f"f=0.1 {line}")[column].unique(maintain_order=True).to_list() == values


def test_keys_that_do_not_apply_do_not_multiply_points():
    assert len(planned("f=0.1 topology=lattice,smallworld torus=false,true moore=false,true k=2,4,6,8")) == 8


def test_a_users_presets_may_sweep_without_the_multirun_flag():
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/study.yaml").write_text(
        "# @package _global_\ndefaults: [{override /topology: smallworld}]\nf: 0.2\nm: [0, 0.1]\n"
        "hydra: {sweeper: {params: {M: '1,2'}}}"
    )
    request = read_request(Invocation.typed(["experiment=study"], multirun=False, config_dir="mine"))
    assert request.out == Path("results/study")
    expected = [("smallworld", m, memory) for m in (0, 0.1) for memory in (1, 2)]
    assert sorted(request.points.select("topology", "mobility", "memory").rows()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{GLOBAL}m: [0, 1\nM: 2", "study.yaml, line 3"),
        (f"{GLOBAL}stepz: 5", "Did you mean 'steps'"),
        (f"{GLOBAL}mobility: static", "override /mobility"),
        (f"{GLOBAL}m: 0,0.05", "[0,0.05]"),
        ("m: 0", "must begin with"),
    ],
)
def test_a_faulty_preset_is_named(tipping, text, message):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/study.yaml").write_text(text)
    assert message in tipping("sweep --config-dir mine experiment=study", code=2).err


BAD = {
    "stesp=5": "Did you mean 'steps'",
    "+trails=5": "Did you mean 'trials'",
    "n=100": "Did you mean 'N'",
    "ray.worker=1": "Did you mean 'ray.workers'",
    "topology=latice": "Did you mean 'lattice'",
    "placement=exakt": "Did you mean 'exact'",
    "horizon=50": "write steps=50",
    "m=0 mobility=0.1": "given twice",
    "model=tiping": "Did you mean 'tipping'",
    "threshold.parameter=placement": "no such number",
    "threshold.output=switches": "threshold.level",
    "threshold.level=0.9 estimator=logistic": "estimator=logistic",
    "m": "write key=value",
    "~m": "not removed",
    "m=5%": "m=5%",
    "m=": "m=",
    "m=nan": "m=nan",
    "m=${nothing}": "nothing",
    "M=true": "M=true",
    "M=2.5": "M=2.5",
    "M=-1": "M=-1",
    "M=inf": "M=inf",
    "f=1.5": "f=1.5",
    "f=null": "f=null",
    "torus=1": "torus=1",
    "seed=-1": "seed=-1",
    "N=0": "N=0",
    "N=50": "N=50: on a lattice",
    "topology=smallworld k=3": "k=3",
    "topology=smallworld N=4": "k=4",
    "m=[]": "m=[]",
    "topology=[]": "topology=[]",
    "m=[[0]]": "m=[0]",
    "m={a:1}": "m=",
    "-m m=range(0,1,0)": "step of a range",
    "-m M=range(5,1)": "empty",
    "-m m=interval(0,1)": "m=interval",
    "-m m=0,,1": "m=0,,1",
    "-m M=1,2 steps=${M}": "cannot refer to M",
    "trials=0": "trials=0",
    "holdouts=0.6": "f=0.41 holdouts=0.6",
    "move=jmp": "Did you mean 'jump'",
    "estimator=crosing": "Did you mean 'crossing'",
    "topology=scalefree k=0": "k=0",
    "topology=complete N=20000": "limit on edges",
    "topology=hubs groups=101": "groups=101",
    "topology=communities groups=1": "do not fit between",
    "topology=communities groups=50": "do not fit within",
    "topology=file": "path=",
    "topology=file path=nothing.csv": "nothing.csv",
    "topology=file graph=0123": "graph=0123",
    "topology=lattice path=network.csv": "needs topology=file",
    "ray.workers=0": "ray.workers=0",
    "ray.address=127.0.0.1:1": "needs ray=cluster",
    "ray=cluster ray.address=head": "HOST:PORT",
    "ray=cluster ray.address=127.0.0.1:99999": "HOST:PORT",
    "on_error=contine": "Did you mean 'continue'",
    "-m out='a','b'": "out:",
    "path=a,b.csv": "path=a: it cannot be read",
    "out=": "out:",
    "out=/dev/null/results": "out=/dev/null/results",
    "out=/proc/results": "out=/proc/results",
    "--config-dir nowhere": "nowhere",
    "--cfg hydra -m m=0,1": "Only one of",
    "--bad": "--bad",
    "N=1e12": "limit on N",
    "N=1000000 M=5000": "limit on N × M",
    "topology=smallworld N=1000000 k=1000": "limit on edges",
    "-m f=range(0,1,1e-12)": "limit for one key",
    "-m M=range(0,9000) seed=range(0,9000)": "The limits are",
}


@pytest.mark.parametrize("line", BAD)
def test_bad_input_gets_one_line_before_anything_is_written(tipping, tmp_path, line):
    message = tipping(f"sweep {line}", code=2).err
    assert BAD[line] in message
    assert message.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flag", ["-m", ""])
def test_the_config_of_a_multirun_can_be_shown(tipping, flag):
    configs = list(yaml.safe_load_all(tipping(f"sweep {flag} --cfg job topology=lattice,hubs m=0,0.1").out))
    assert [(config["topology"], config["m"]) for config in configs] == [("lattice", [0, 0.1]), ("hubs", [0, 0.1])]


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("k=8", ["k"]),
        ("groups=2 moore=true", ["groups"]),
        ("topology=lattice,smallworld k=8 torus=true", []),
        ("k=null", []),
        ("ray=off ray.workers=2", ["ray.workers"]),
        ("hydra.run.dir=x hydra/launcher=joblib hydra.mode=MULTIRUN", ["hydra.run.dir", "hydra/launcher"]),
        ("+hydra.sweeper.params.m=0,1", ["hydra.sweeper.params.m"]),
        ("m=0 m=0.1", ["m=0"]),
        ("M=tag(log,range(1,9))", ["M=tag(log,range(1,9)):"]),
        ("experiment=ttu precision=0.01", ["f", "trials"]),
    ],
)
def test_a_key_typed_in_vain_gets_a_warning(line, idle):
    assert [warning.split()[0] for warning in read_request(Invocation.typed(line.split())).warnings] == idle


def test_keys_in_a_file_that_a_users_model_cannot_obey_get_a_warning():
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/study.yaml").write_text(f"{GLOBAL}steps: 200\ntrials: 2\nhydra: {{run: {{dir: x}}}}")
    Path("own.py").write_text("def run(parameters, rng):\n    return {'x': 1}")
    request = read_request(Invocation.typed(["experiment=study", "model._target_=own.run"], config_dir="mine"))
    assert [warning.split()[0] for warning in request.warnings] == ["hydra.run.dir", "steps"]


@pytest.mark.parametrize("overrides", [["--bad"], ["--help"], ["--cfg", "job"], {"m": 0}, [0.1]])
def test_bad_input_from_python_is_a_value_error(overrides, tmp_path):
    with pytest.raises(ValueError, match=r"--|overrides"):
        sweep(overrides)
    assert not list(tmp_path.iterdir())


def test_it_is_a_hydra_app(launch, tmp_path):
    assert "m: 0.5\n" in launch("--cfg job mobility=fast").communicate()[0]
    assert "horizon: long, medium, short" in launch("--help").communicate()[0]
    assert not list(tmp_path.iterdir())
