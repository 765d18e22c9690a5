# A scheduler and workers on one machine, sharing the folder $DATA:
#   export DATA=/path/to/data
#   docker compose up --detach --scale worker=4
#   docker compose run --rm lwcube build /data/granules --algorithm cheng --out /data/cube.zarr \
#       --scheduler tcp://scheduler:8786
# Whoever reaches a dask scheduler can run code on it, so no port is published.
name: lwcube

x-node: &node
  image: lwcube
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  networks: [cluster]
  volumes:
    - ${DATA:?set DATA to the folder that holds the granules and the cube}:/data

services:
  scheduler:
    <<: *node
    command: [dask, scheduler, --no-dashboard]
  worker:
    <<: *node
    # Dask would share mem_limit out by the host's cores, and kill the worker.
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, "0", --no-dashboard]
    depends_on: [scheduler]
    mem_limit: 2g
    restart: on-failure
  lwcube:
    <<: *node
    entrypoint: [lwcube]
    profiles: [command]

networks:
  cluster:
    internal: true
