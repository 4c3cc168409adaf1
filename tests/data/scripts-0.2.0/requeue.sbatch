#!/bin/bash
# Goes back into the queue until the plan is done:  sbatch slurm/requeue.sbatch PLAN [OPTIONS]
# Up to its last part it is job.sbatch, since sbatch copies a script without the files beside it.
#SBATCH --job-name=pvmc
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --time=01:00:00
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append

# Set --ntasks-per-node to a node's cores, and load here the MPI module that you built with.
# PVMC_MPI is pmix for Open MPI, and pmi2 for MPICH.
# Some releases of SLURM do not pass --cpus-per-task on from sbatch to srun.
srun=(srun --mpi="${PVMC_MPI:-pmix}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit --export=ALL)
# In SLURM 22.05, the usual barrier of PMIx does not wait for other nodes, and Open MPI then crashes now and then at its start.
export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}

# The user's settings could hide the job or name other clusters, and an array's id also lists its other tasks.
unset "${!SQUEUE_@}" SLURM_CLUSTERS
ask_slurm() { squeue -h -j "$SLURM_JOB_ID" -o "%A $1" | sed -n "s/^$SLURM_JOB_ID //p"; }
give_up() { echo "giving up, as $1. The last launch: ${cause:-it ran out of time}" >&2; exit 1; }

# In this folder, each launch says how it has ended and which nodes to leave out.
notes=$PWD/.pvmc-job-$SLURM_JOB_ID
mkdir -p "$notes" 2>/dev/null || notes=$(mktemp -d)
: >"$notes/excluded"
trap 'rm -rf "$notes"' EXIT
trap 'kill -s USR1 $!' USR1
trap 'kill -s USR2 $!' USR2

placement=()
for ((launch = 1; ; launch++)); do
    export PVMC_VERDICT=$notes/verdict-$launch
    : >"$PVMC_VERDICT"
    echo >>"$notes/fruitless" # The program empties this file when it makes progress.
    "${srun[@]}" "${placement[@]}" "${PVMC:-target/release/pvmc-mpi}" "$@" &
    while kill -0 $! 2>/dev/null && ! read -r _ <"$PVMC_VERDICT"; do sleep 0.5; done
    if read -r status next cause <"$PVMC_VERDICT"; then
        # The program has spoken, and a launcher that hangs is not waited for.
        for signal in TERM KILL; do timeout 4 tail --pid=$! -s 0.1 -f /dev/null || kill -s $signal $!; done
    else
        wait $!
        status=$? next=again cause="srun failed with code $?"
        [[ $status =~ ^(0|2|75)$ ]] && next=end cause=
    fi
    rm -f "$PVMC_VERDICT"

    [[ $next == end && $status != 75 ]] && break
    (($(wc -l <"$notes/fruitless") < 3)) || give_up "three launches in a row made next to no progress"
    [[ $next == end ]] && break
    held=$(ask_slurm %N) # A node that has gone down is no longer among these.
    mapfile -t nodes < <(scontrol show hostnames "${held:-$SLURM_JOB_NODELIST}" | grep -vxFf "$notes/excluded")
    ((${#nodes[@]})) || give_up "no sound node is left"
    list=$(IFS=,; echo "${nodes[*]}")
    echo "launching again on $list, after: $cause" >&2
    # The PMIx of SLURM 22.05 can hang at the start if this lists more nodes than the launch uses.
    export SLURM_JOB_NODELIST=$list
    # With --overlap, srun does not wait for what is left of the last launch.
    per_node=${SLURM_NTASKS_PER_NODE:-$((SLURM_NTASKS / SLURM_JOB_NUM_NODES))}
    placement=(--overlap --nodelist="$list" --nodes=${#nodes[@]} --ntasks=$((per_node * ${#nodes[@]})))
done

this_job=$SLURM_JOB_ID
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
    this_job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
fi
# 75 means stopped and saved. A job that was cancelled is no longer RUNNING, and stays cancelled.
if [[ $status == 75 && $(ask_slurm %T) == RUNNING ]] && ((${SLURM_RESTART_COUNT:-0} < ${PVMC_MAX_RESTARTS:-100})); then
    trap - EXIT # The next start goes on counting fruitless launches.
    scontrol requeue "$this_job" || rm -rf "$notes"
fi
exit "$status"
