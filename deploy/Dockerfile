# From the project's root: docker build --file deploy/Dockerfile --tag hems .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/hems && /opt/hems/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
RUN useradd --system --uid 1883 --groups dialout hems && install -d -o hems /data
COPY --from=build /opt/hems /opt/hems
COPY deploy/run-and-release /usr/local/bin/
ENV PATH=/opt/hems/bin:$PATH STATE_DIRECTORY=/data OPENBLAS_NUM_THREADS=1
USER hems
VOLUME /data
HEALTHCHECK --interval=60s --timeout=20s --start-period=60s CMD ["sh", "-c", "hems status --json | grep -q '\"cycling\": true'"]
CMD ["run-and-release", "/config/site.yaml"]
