#!/bin/bash
# A study as a job array. Each task runs one shard on its own cores, so no client limits the sweep.
# Submit it from an environment that has pvbench:
#
#     sbatch shards.sbatch study.toml --store results.zarr [options of `pvbench run`]
#     pvbench status results.zarr
#
# If tasks run out of time, submit it again, with any size of array: it does only what is missing.
# To repeat some tasks alone, say how many there are in all:
#
#     SHARDS=32 sbatch --array=3,17 shards.sbatch study.toml --store results.zarr
#SBATCH --job-name=pvbench-shard
#SBATCH --array=0-31
#SBATCH --nodes=1
#SBATCH --cpus-per-task=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --output=pvbench-%A-%a.out
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:TERM@60

if [[ -z $SHARDS ]] && ((SLURM_ARRAY_TASK_MAX + 1 != SLURM_ARRAY_TASK_COUNT)); then
    echo "the array is not 0 to N-1: number it from 0, or set SHARDS to N" >&2
    exit 2
fi
# With exec, SLURM's SIGTERM reaches pvbench, which commits what it has.
exec pvbench run --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}" \
    --workers "$SLURM_CPUS_PER_TASK" "$@"
