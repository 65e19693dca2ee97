# An experiment wins over these values, a group named on the command line over the experiment,
# and a key on the command line over everything. A list is swept.
defaults:
  - _self_
  - topology: null
  - mobility: null
  - memory: null
  - horizon: null
  - ray: local
  - experiment: threshold

topology: lattice
N: 100
torus: false
moore: false
k: 4
p: 0.1
placement: exact
f: range(0.01, 0.505, 0.01)
m: 0.05
M: 5
steps: 200
groups: 4
update: majority
move: swap
holdouts: 0
entrenched: 0
fatigue: 0
seed: 0
trials: 20
precision: null
budget: 50000
estimator: crossing
on_error: stop
out: results/${hydra:runtime.choices.experiment}

# For topology=file. All but the path are worked out, unless the file leaves them open.
path: null
graph: null
format: null
header: null
delimiter: null
comments: null
encoding: null
columns: null

# Your own function, in place of the tipping model. Its parameters are added as +model.name=value.
model:
  _target_: null

hydra:
  help:
    app_name: tipping sweep
    template: |
      Run what is missing of a sweep, and print each configuration's threshold f*.

        tipping sweep [-m] [key=value ...]
        tipping sweep -m topology=lattice,smallworld m=0,0.05 'M=range(0,11,5)'

      == Presets (group=name) ==
      $APP_CONFIG_GROUPS
      == Keys (key=value), as now set ==
      $CONFIG
      Flags: -m for several values of a key, --cfg job, --config-dir DIR. More: --hydra-help.
