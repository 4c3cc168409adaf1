#!/bin/bash
# One independent run for each task of an array, with the task's number as its seed.
# submit-array submits this, and the merge after it.
#SBATCH --job-name=pvmc
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --open-mode=append

plan=$1 folder=$2 seed=$SLURM_ARRAY_TASK_ID
exec "${PVMC:-target/release/pvmc-mpi}" "$plan" --seed "$seed" --output "$folder/seed-$seed" "${@:3}"
