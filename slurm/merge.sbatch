#!/bin/bash
# Pools an array's runs, finished or not, and writes the report.
#SBATCH --job-name=pvmc-merge
#SBATCH --ntasks=1
#SBATCH --time=00:10:00

pvmc=${PVMC:-target/release/pvmc-mpi} folder=$1
"$pvmc" merge "$folder"/seed-*/ --output "$folder/merged" && "$pvmc" report "$folder/merged"
