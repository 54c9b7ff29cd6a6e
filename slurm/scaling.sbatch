#!/bin/bash
# The same ten iterations on all the job's ranks, then on half, a quarter and so on. Writes OUT/scaling.csv.
#   sbatch --ntasks=256 slurm/scaling.sbatch CASE OUT [--set KEY=VALUE]...
# It does not requeue: a run in two pieces would not give a fair time.
#SBATCH --job-name=sddp-scaling
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --exclusive
set -eu

# Load your MPI module and activate the Python environment here, or before sbatch.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}   # For Open MPI: pmix.

out=${2:?give the case and the output folder}
mkdir -p "$out"
set -o noclobber
echo "ranks,training_seconds,lower_bound" > "$out/scaling.csv"

for ((ranks = SLURM_NTASKS; ranks >= ${FEWEST_RANKS:-1}; ranks /= 2)); do
    srun --ntasks=$ranks --distribution=block,Pack --wait=10 hpc-sddp run "$1" --out "$out/$ranks" \
        --set policy.stop=iterations --set policy.max_iterations=10 --set simulation.scenarios=0 "${@:3}"
    python3 -c 'import json, sys; s = json.load(sys.stdin); print(sys.argv[1], s["training_seconds"], s["lower_bound"], sep=",")' \
        $ranks < "$out/$ranks/summary.json" >> "$out/scaling.csv"
done
