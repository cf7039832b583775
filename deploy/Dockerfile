# From the repository's root: docker build -f deploy/Dockerfile -t homeround .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
# The lock file pins the versions; only what the product needs is installed.
RUN sed -n 's/ *\\$//; /^[a-z0-9]/p' requirements.lock > /tmp/pins.txt \
    && python -m venv /opt/homeround \
    && /opt/homeround/bin/pip install --no-cache-dir --constraint /tmp/pins.txt .

FROM python:3.11-slim
COPY --from=build /opt/homeround /opt/homeround
RUN useradd --system --uid 10001 --home-dir /data --create-home homeround
USER 10001
WORKDIR /data
VOLUME /data
# The solver is compiled for the processor that it runs on, at first start, into /data/.cache.
ENV PATH=/opt/homeround/bin:$PATH HOME=/data HOMEROUND_HOST=0.0.0.0
EXPOSE 8080
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
ENTRYPOINT ["homeround"]
CMD ["serve"]
