#!/bin/bash
# Pools an array's runs, finished or not, and writes the report:  sbatch slurm/merge.sbatch FOLDER [FIRST_SEED LAST_SEED]
#SBATCH --job-name=pvmc-merge
#SBATCH --ntasks=1
#SBATCH --time=00:10:00

pvmc=${PVMC:-target/release/pvmc-mpi} folder=$1
shopt -s nullglob

# The attempts are the third column.
attempts() { awk -F, '{ sum += $3 } END { printf "%.0f\n", sum }' <"$1/results.csv" || echo 0; }

# A task whose folder failed it has saved in a rescue folder, such as seed-3.rescued-1. The fuller of the two counts.
fullest=() # by seed
for ((seed = ${2:-1}; seed <= ${3:-0}; seed++)); do fullest[seed]=; done
for run in "$folder"/seed-*/; do
    [[ $run =~ /seed-([0-9]+)(\.rescued-[0-9]+)?/$ ]] || continue
    seed=${BASH_REMATCH[1]} best=${fullest[seed]:-}
    fullest[seed]=$best
    [[ -e $run/checkpoint.bin || -e $run/checkpoint.previous.bin ]] || continue
    if [[ -z $best ]] || (($(attempts "$run") > $(attempts "$best"))); then fullest[seed]=$run; fi
done

runs=()
for seed in "${!fullest[@]}"; do
    if [[ -n ${fullest[seed]} ]]; then
        runs+=("${fullest[seed]}")
    else
        echo "warning: the task with seed $seed has no checkpoint, and is left out of the merge" >&2
    fi
done
if ((${#runs[@]} == 0)); then
    echo "error: no task has left a checkpoint in $folder; see the tasks' logs" >&2
    exit 1
fi
"$pvmc" merge "${runs[@]}" --output "$folder/merged" && "$pvmc" report "$folder/merged"
