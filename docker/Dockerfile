FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.txt README.md ./
COPY app app
COPY migrations migrations
RUN python -m venv /opt/yardhold \
    && /opt/yardhold/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home yardhold \
    && install -d -o yardhold -g yardhold /var/lib/yardhold
COPY --from=build /opt/yardhold /opt/yardhold
ENV PATH=/opt/yardhold/bin:$PATH \
    YARDHOLD_DATA_DIR=/var/lib/yardhold \
    NUMBA_CACHE_DIR=/home/yardhold/kernel
USER 10001
WORKDIR /home/yardhold
# A container then needs no network, and starts warm on a processor like the one that built it.
RUN ["yardhold", "prepare"]
EXPOSE 8000
ENTRYPOINT ["yardhold"]
CMD ["serve", "--host", "0.0.0.0"]
