services:
  volstream:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: ["volstream", "serve", "--host", "0.0.0.0", "--port", "8765", "--root", "/results"]
    environment:
      VOLSTREAM_TOKEN: ${VOLSTREAM_TOKEN:?set VOLSTREAM_TOKEN to a long random text}
    ports:
      - "127.0.0.1:8765:8765"
    volumes:
      - store:/data
      - ${RESULTS:?set RESULTS to the folder with your results}:/results:ro
    init: true
    restart: unless-stopped

volumes:
  store:
