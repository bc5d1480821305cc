# Untested: this image has never been built. The commands that it runs are tested outside Docker.
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/counterfoil \
    && /opt/counterfoil/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
# For `backup` and `restore`. Bookworm's client is version 15, and cannot dump a newer server.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home counterfoil \
    && install --directory --owner counterfoil --mode 700 /data /backups
COPY --from=build /opt/counterfoil /opt/counterfoil
ENV PATH=/opt/counterfoil/bin:$PATH PYTHONUNBUFFERED=1 COUNTERFOIL_DATA_DIR=/data
USER counterfoil
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["counterfoil"]
CMD ["serve", "--host", "0.0.0.0"]
