#!/bin/bash
# bash adcirc-study.sbatch CONFIG [options of `surgeforce compare`, such as --at=-76.5,35.1]
#
# From a config with cases, whose first output has a `template`, to compare.html. Run this on a login
# node. It submits an array with a job for each case, and one more job that compares their results.
# Set PROGRAM=padcswan for a coupled run. surgeforce, its python and ADCIRC must be on the PATH.
#SBATCH --job-name=adcirc-study
#SBATCH --ntasks=32
#SBATCH --time=04:00:00
set -euo pipefail

config=$1
shift

# Each case's folder, in the order of their indices.
mapfile -d '' folders < <(python - "$config" <<'PYTHON'
import sys
from surgeforce.config import load_cases

for case in load_cases(sys.argv[1]):
    print(case.outputs[0].path, end="\0")
PYTHON
)
wait $!

case ${STUDY_STAGE:-submit} in
submit)
    surgeforce run "$config" --dry-run --resume --case 0
    array=$(STUDY_STAGE=model sbatch --parsable --array="0-$((${#folders[@]} - 1))" "$0" "$config")
    STUDY_STAGE=compare sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
        --ntasks=1 --mem=8G --time=00:30:00 "$0" "$config" "$@"
    ;;
model)
    surgeforce run "$config" --resume --case "$SLURM_ARRAY_TASK_ID"
    surgeforce check "$config" --case "$SLURM_ARRAY_TASK_ID"
    cd "${folders[$SLURM_ARRAY_TASK_ID]}"
    adcprep --np "$SLURM_NTASKS" --partmesh
    adcprep --np "$SLURM_NTASKS" --prepall
    srun "${PROGRAM:-padcirc}"
    ;;
compare)
    surgeforce compare "${folders[@]}" --overwrite "$@"
    ;;
esac
