# From the project's root:  docker build -f deploy/Dockerfile -t lwcube .
FROM python:3.11-slim

RUN --mount=type=bind,target=/source pip install --no-cache-dir "/source[s3,fetch]" \
    && useradd --create-home --uid 1000 lwcube

USER 1000
WORKDIR /home/lwcube
ENV NUMBA_CACHE_DIR=/tmp/numba
CMD ["lwcube", "--help"]
