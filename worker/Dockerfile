# Build from the repository's root: docker build -f worker/Dockerfile .
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY solver /src/solver
COPY storage /src/storage
COPY worker /src/worker
COPY client /src/client
COPY cli /src/cli
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[postgres]" flower && useradd --create-home lexifleet

USER lexifleet
WORKDIR /home/lexifleet
# Numba's cache is tied to a processor model. A fixed one lets the kernels compiled here load on any host.
ENV NUMBA_CPU_NAME=generic
RUN python -c "import lexifleet; lexifleet.solve([1], 1)"

ENTRYPOINT ["lexifleet"]
CMD ["worker"]
