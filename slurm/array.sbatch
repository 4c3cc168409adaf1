#!/bin/bash
# One independent run for each task of an array, with a seed and a folder of its own. Any core_hours are for each task.
# submit-array submits this, and the merge after it.
#SBATCH --job-name=pvmc
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --open-mode=append

pvmc=${PVMC:-target/release/pvmc-mpi}
plan=$1 folder=$2 seed=$((${PVMC_FIRST_SEED:-1} + SLURM_ARRAY_TASK_ID - 1))
exec "$pvmc" supervise "$pvmc" -- "$plan" --seed "$seed" --output "$folder/seed-$seed" "${@:3}"
