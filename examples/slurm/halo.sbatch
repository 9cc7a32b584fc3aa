#!/bin/bash
#SBATCH --job-name=halo
#SBATCH --nodes=1
#SBATCH --ntasks=2
#SBATCH --mem=256M

# Runs benchmarks/programs/halo.c on 1 GiB of data. Build it with
#   OMPI_CC=pagehint-cc mpicc -O2 halo.c -o halo
# The ranks find the job's memory and the node's disk by themselves.
set -euo pipefail

export PAGEHINT_STATS=halo-$SLURM_JOB_ID.%r.json
mpirun ./halo 8192 4
pagehint report --output "halo-$SLURM_JOB_ID.html" "halo-$SLURM_JOB_ID".*.json
