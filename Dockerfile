FROM python:3.11-slim

COPY pyproject.toml README.md /source/
COPY connectors /source/connectors
COPY monitor /source/monitor
COPY relmon /source/relmon
COPY templates /source/templates
RUN pip install --no-cache-dir '/source[postgres,chat,github-app,xlsx]' \
    && rm -rf /source \
    && useradd --create-home --uid 1000 relmon \
    && install -d -o relmon /data

# Mount a folder that holds relmon.yaml here. The database and the reports go beside it.
VOLUME /data
WORKDIR /data
USER relmon
# To serve the pages, give the config a `web` with `listen: 0.0.0.0:8080` and a password.
EXPOSE 8080
HEALTHCHECK --interval=10m --timeout=1m --start-period=1h CMD ["relmon", "status"]
ENTRYPOINT ["relmon"]
CMD ["daemon"]
