FROM python:3.11.14-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt ".[redis]"

FROM python:3.11.14-slim-bookworm
RUN useradd --uid 10001 --user-group explorer
RUN install --directory --owner 10001 --mode 700 /store
COPY --from=build /opt/venv /opt/venv
WORKDIR /srv
COPY app.py .
ENV PATH=/opt/venv/bin:$PATH \
    MORTALITY_EXPLORER_STORE=/store/data \
    MORTALITY_EXPLORER_CACHE=/store/cache \
    OPENBLAS_NUM_THREADS=1
USER 10001
VOLUME /store
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050, timeout=9); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["gunicorn", "--config", "python:mortality_ui.serving.gunicorn", "--bind", "0.0.0.0:8050", "app:server"]
