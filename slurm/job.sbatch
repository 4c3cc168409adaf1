#!/bin/bash
# One job:  sbatch --ntasks=RANKS slurm/job.sbatch PLAN [OPTIONS]
# It stops and saves before its time is up. Submit it again to resume.
# If a node hangs, dies or computes wrongly, it goes on with the others.
#SBATCH --job-name=pvmc
#SBATCH --time=01:00:00
#SBATCH --no-kill
#SBATCH --open-mode=append

# Load here the MPI module that you built with. PVMC_MPI is pmix for Open MPI, and pmi2 for MPICH.

pvmc=${PVMC:-target/release/pvmc-mpi}
[[ $(command -v -- "$pvmc") ]] || { echo "error: there is no program $pvmc; set PVMC, and submit with --export=ALL" >&2; exit 2; }
# Some releases of SLURM do not pass --cpus-per-task on from sbatch to srun.
exec "$pvmc" supervise \
    srun --mpi="${PVMC_MPI:-pmix}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit --no-kill --export=ALL \
    "$pvmc" -- "$@"
