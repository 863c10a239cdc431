FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/epikal
# The dependencies first, in a layer that outlasts changes to the code.
COPY requirements/run.txt requirements/
RUN /opt/epikal/bin/pip install --no-cache-dir --requirement requirements/run.txt
COPY . .
RUN /opt/epikal/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home epikal && install --directory --owner epikal /data /cache
COPY --from=build /opt/epikal /opt/epikal
ENV PATH=/opt/epikal/bin:$PATH \
    HOME=/tmp \
    EPIKAL_DATA_DIR=/data \
    EPIKAL_CACHE_DIR=/cache
USER 10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["epikal"]
CMD ["serve", "--host", "0.0.0.0"]
