#!/usr/bin/env bash
# One build on a Slurm allocation, with a worker for each task. With lwcube on the PATH:
#   INTERFACE=ib0 sbatch deploy/slurm.sh /data/granules --algorithm cheng --out /data/cube.zarr
# If the job runs out of time, submit it again: finished work is kept.
#SBATCH --job-name=lwcube
#SBATCH --ntasks=64
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=12:00:00
set -euo pipefail
: "${INTERFACE:?set INTERFACE to the private network of the compute nodes, such as ib0}"

run=$(mktemp -d "$PWD/lwcube-job.XXXXXX")
started=()
trap 'for pid in "${started[@]}"; do kill "$pid" && wait "$pid" || true; done; rm -rf "$run"' EXIT

# Whoever reaches a dask scheduler can run code as you, so every peer must hold this job's key.
openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=lwcube \
  -keyout "$run/key.pem" -out "$run/cert.pem" 2>/dev/null
export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export DASK_DISTRIBUTED__COMM__TLS__CA_FILE="$run/cert.pem"
for role in SCHEDULER WORKER CLIENT; do
  export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$run/cert.pem"
  export "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$run/key.pem"
done
network=(--interface "$INTERFACE" --protocol tls --scheduler-file "$run/scheduler.json"
  --no-dashboard --dashboard-address 127.0.0.1:0)

dask scheduler --port 0 "${network[@]}" &
started+=($!)
until address=$(grep -so 'tls://[^"]*' "$run/scheduler.json"); do
  kill -0 "${started[0]}"
  sleep 1
done
srun dask worker --nthreads 1 --memory-limit 0 "${network[@]}" &
started=($! "${started[@]}")

lwcube build "$@" --scheduler "$address"
