#!/bin/bash
# One expansion plan, which outlasts the wall time by requeuing itself.
#   sbatch --ntasks=64 slurm/expansion.sbatch CASE OUT [--set KEY=VALUE]...
#SBATCH --job-name=sddp-expansion
#SBATCH --ntasks=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@180   # Three minutes before the end, ask the ranks for a checkpoint.
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

# Load your MPI module and activate the Python environment here, or before sbatch.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}   # For Open MPI: pmix.

# With --wait, a rank that dies ends the job instead of leaving the others to wait for it.
srun --wait=10 hpc-sddp expand "${1:?give the case}" --out "${2:?give the output folder}" --resume "${@:3}"
status=$?

# Status 75 means "stopped with a checkpoint". The cap ends a job that makes no headway.
if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < 20)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
