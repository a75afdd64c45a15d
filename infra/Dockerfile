# One image for the workers, the API and the simulator. Build it from the top of the checkout.
FROM python:3.11.13-slim-bookworm AS base

FROM base AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY core core
COPY ingest ingest
COPY stream stream
COPY api api
COPY cli cli
RUN python -m venv /opt/flareledger && /opt/flareledger/bin/pip install --no-cache-dir -c constraints.txt .

FROM base
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --create-home flareledger \
    && install -d -o flareledger -g flareledger /sites /tokens /attachments
COPY --from=build /opt/flareledger /opt/flareledger
ENV PATH=/opt/flareledger/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /home/flareledger
ENTRYPOINT ["flareledger"]
