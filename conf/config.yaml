# The keys and their defaults come from the model's declaration: see `tipping sweep --help`.
# An experiment wins over those, a preset named on the command line over the experiment,
# and a key on the command line over everything. A list is swept.
defaults:
  - _self_
  - topology: null
  - mobility: null
  - memory: null
  - horizon: null
  - ray: local
  - experiment: threshold
