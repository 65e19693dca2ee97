#!/usr/bin/env bash
# With the environment active:  sbatch scripts/cluster/sweep.sbatch experiment=ttu out=$SCRATCH/ttu
# A requeued job starts from the top, and the sweep then resumes.
#SBATCH --job-name=tipping
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

# srun passes this on to every node, so no file has to be shared.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
head=$SLURMD_NODENAME:6379

# The head keeps one CPU free for the driver.
ray start --head --port=6379 --num-cpus=$((SLURM_CPUS_ON_NODE - 1)) --include-dashboard=false --disable-usage-stats
if [ "$SLURM_JOB_NUM_NODES" -gt 1 ]; then
  others=$((SLURM_JOB_NUM_NODES - 1))
  srun --nodes=$others --ntasks=$others --exclude="$SLURMD_NODENAME" --cpu-bind=none --no-kill --kill-on-bad-exit=0 \
    bash -c 'exec ray start --block --address="$0" --num-cpus="$SLURM_CPUS_ON_NODE"' "$head" &
fi

tipping sweep "$@" ray=cluster ray.address="$head" &
sweep=$!
# Two minutes before the time limit: save, and go back into the queue.
trap 'kill $sweep; wait $sweep || scontrol requeue "$SLURM_JOB_ID"; exit' USR1
wait $sweep
