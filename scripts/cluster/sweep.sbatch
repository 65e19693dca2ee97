#!/usr/bin/env bash
# With the environment active:  sbatch scripts/cluster/sweep.sbatch experiment=ttu out=$SCRATCH/ttu
# A requeued job starts from the top, and the sweep then resumes.
#SBATCH --job-name=tipping
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

fail() {
  echo "error: $*" >&2
  exit 1
}
hash tipping ray python 2>/dev/null || fail "tipping is not on the job's PATH. Activate its environment, and export PATH."

# srun passes these on to every node, so no file has to be shared.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
# Not in TMPDIR: Ray's sockets lie in this folder, and their paths must be short.
RAY_TMPDIR=$(mktemp -d "${RAY_TMPDIR:-/tmp}/ray-XXXXXX")
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_TMPDIR

# One node of the cluster, for as long as its step lasts. Every port is a free one, as jobs may share a node.
node() {
  mkdir -p -m 700 "$RAY_TMPDIR"
  # So Ray leads a process group. Its helpers linger when it ends, and SLURM may lose track of orphans.
  set -m
  ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@" &
  trap 'trap "" TERM; kill -KILL -- -$! $! 2>/dev/null; wait 2>/dev/null; rm -rf "$RAY_TMPDIR"' EXIT
  wait $!
}

# As steps, Ray's processes are SLURM's to end. Without --export, srun would pass on only what sbatch was told to.
start_nodes() {
  srun --nodes="$1" --ntasks="$1" "$2" --export=ALL --cpu-bind=none --no-kill --kill-on-bad-exit=0 --quiet \
    bash -c "$(declare -f node); node \"\$@\"" node "${@:3}" &
}

# At the job's end SLURM would kill the steps outright, before they could tidy up.
stop_nodes() {
  trap '' TERM USR1 EXIT
  scancel --quiet --signal=TERM "$SLURM_JOB_ID" || true
  for _ in $(seq 100); do
    [ -n "$(jobs -pr)" ] || break
    sleep 0.2
  done
  rm -rf "$RAY_TMPDIR"
}

stored_runs() {
  tipping status "$out" 2>/dev/null | sed -n '1s/.*: \([0-9,]*\) done.*/\1/p' | grep . || echo 0
}

out_of_time() {
  if [ -n "$sweep" ]; then
    kill "$sweep" 2>/dev/null || true
    wait "$sweep" && exit
  fi
  [ -n "$sweep" ] && [ "$(stored_runs)" != "$stored_before" ] ||
    fail "No run was stored before the time limit, so the job is not requeued. Give it a longer --time."
  stop_nodes
  scontrol requeue "$SLURM_JOB_ID"
  exit
}

sweep=
trap stop_nodes EXIT
# Two minutes before the time limit: save, and go back into the queue.
trap out_of_time USR1

# The head keeps one CPU free for the driver, unless the job has no other.
cpus=$((SLURM_CPUS_ON_NODE * SLURM_JOB_NUM_NODES > 1 ? SLURM_CPUS_ON_NODE - 1 : 1))
start_nodes 1 --nodelist="$SLURMD_NODENAME" \
  --head --port=0 --num-cpus="$cpus" --include-dashboard=false --disable-usage-stats
head_step=$!

# Faults in the keys are left for the sweep to report.
out=$(python -P -c '
import sys
from sweeps.config.flags import parse_arguments
from sweeps.config.request import read_request
print(read_request(parse_arguments(sys.argv[1:])[0]).out)' "$@" 2>/dev/null | tail -n 1) || true
stored_before=$(stored_runs)

# Ray writes down where it listens. SLURM's name for a node need not be a host's name.
until head=$(grep -s . "$RAY_TMPDIR/ray/ray_current_cluster"); do
  kill -0 "$head_step" 2>/dev/null || fail "Ray's head did not start. Its own message is above."
  sleep 0.2
done
if [ "$SLURM_JOB_NUM_NODES" -gt 1 ]; then
  start_nodes $((SLURM_JOB_NUM_NODES - 1)) --exclude="$SLURMD_NODENAME" --address="$head"
fi

tipping sweep "$@" ray=cluster ray.address="$head" &
sweep=$!
wait "$sweep"
