#!/bin/bash
#SBATCH --job-name=volstream
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=64G
#SBATCH --time=04:00:00
#
# Serves the results under a folder from a compute node:  sbatch volstream.sbatch FOLDER
# Load the module or the virtual environment that has volstream here.
set -euo pipefail
umask 077
unset VOLSTREAM_TOKEN  # the job makes its own

address="$HOME/volstream-${SLURM_JOB_ID}.url"  # holds the token
store=$(mktemp -d)
trap 'kill %1 2>/dev/null; wait; rm -rf "$address" "$store"' EXIT

volstream serve --port 0 --data-dir "$store" --root "${1:?name the folder with the results}" >"$address" &
echo "On your own machine, run:"
echo "VOLSTREAM_SSH='ssh -J $USER@${SLURM_SUBMIT_HOST}' volstream view --server ssh://$USER@$(hostname)$address"
wait
