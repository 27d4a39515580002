# docker build --tag xvastream:0.1.0 .
# docker build --tag xvastream:0.1.0-cuda --target cuda .
ARG PYTHON_IMAGE=python:3.11-slim

FROM ${PYTHON_IMAGE} AS build
RUN python -m venv /opt/xvastream
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY handlers handlers
COPY model_state model_state
COPY streams streams
COPY xvastream xvastream
RUN /opt/xvastream/bin/pip install --no-cache-dir --constraint constraints.txt .

# CUDA's libraries come as wheels. The driver is the host's, which NVIDIA's container runtime mounts.
FROM build AS build-cuda
RUN /opt/xvastream/bin/pip install --no-cache-dir --constraint constraints.txt ".[cuda]"

FROM ${PYTHON_IMAGE} AS runtime
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp xvastream
# Caches of compiled code are all that is written, so the root can be read-only if /tmp is not.
ENV PATH=/opt/xvastream/bin:$PATH
ENV NUMBA_CACHE_DIR=/tmp/numba
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENTRYPOINT ["xvastream"]
CMD ["--help"]

FROM runtime AS cuda
ENV CUPY_CACHE_DIR=/tmp/cupy
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
COPY --from=build-cuda /opt/xvastream /opt/xvastream

# Last, so that it is the default target.
FROM runtime AS cpu
COPY --from=build /opt/xvastream /opt/xvastream
