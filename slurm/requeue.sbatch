#!/bin/bash
# Goes back into the queue until the plan is done:  sbatch slurm/requeue.sbatch PLAN [OPTIONS]
#SBATCH --job-name=pvmc
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# Set --ntasks-per-node to a node's cores, and load here the MPI module that you built with.
# PVMC_MPI is pmix for Open MPI, and pmi2 for MPICH.
srun --mpi="${PVMC_MPI:-pmix}" --kill-on-bad-exit "${PVMC:-target/release/pvmc-mpi}" "$@"
status=$?

# 75 means stopped and saved. A job that was cancelled is no longer RUNNING, and stays cancelled.
if [[ $status == 75 && $(squeue -h -j "$SLURM_JOB_ID" -o %T) == RUNNING ]] &&
    ((${SLURM_RESTART_COUNT:-0} < ${PVMC_MAX_RESTARTS:-100})); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
