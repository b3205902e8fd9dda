# Build from the root of the checkout: docker build -f docker/Dockerfile -t volstream .
FROM python:3.11-slim-bookworm

# Mesa is for pictures by the GL methods over REST. The ray caster needs none of this.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libegl1 libgl1 libgl1-mesa-dri fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 1000 volstream && install -d -o volstream -m 700 /data

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY client client
COPY server server
COPY shared shared
RUN pip install --no-cache-dir -c constraints.txt .

USER volstream
WORKDIR /home/volstream
ENV VOLSTREAM_DATA_DIR=/data NUMBA_CACHE_DIR=/home/volstream/kernels
RUN volstream compile

VOLUME /data
EXPOSE 8765
HEALTHCHECK CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8765); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
CMD ["volstream", "serve", "--host", "0.0.0.0", "--port", "8765"]
