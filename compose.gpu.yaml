# docker compose -f compose.yaml -f compose.gpu.yaml up: one engine, on a GPU.
services:
  engine:
    build:
      target: cuda
    command: [serve, --role=engine, --threads=2, --device=cuda]
    deploy:
      replicas: 1
      resources:
        reservations:
          devices: [{driver: nvidia, count: 1, capabilities: [gpu]}]
