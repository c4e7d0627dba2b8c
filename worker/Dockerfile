# Build from the repository's root: docker build -f worker/Dockerfile .
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY solver /src/solver
COPY storage /src/storage
COPY worker /src/worker
COPY client /src/client
COPY cli /src/cli
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[postgres]" flower && useradd --create-home lexifleet

# Since root owns them, the kernels compiled here load for any --user, and with a fixed processor model on any host.
ENV NUMBA_CACHE_DIR=/var/cache/kernels NUMBA_CPU_NAME=generic
RUN python -m lexifleet.kernels

USER lexifleet
WORKDIR /home/lexifleet

ENTRYPOINT ["lexifleet"]
CMD ["worker"]
