#!/usr/bin/env bash
#SBATCH --job-name=neat-regress
#SBATCH --requeue
#SBATCH --open-mode=append
# One element of a job array numbered from 1. A requeued job resumes where it stopped.
exec "${NEAT:-neat}" regress "$@" \
  --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --jobs "$SLURM_CPUS_ON_NODE"
