services:
  fusebci:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    # LSL finds streams by multicast and then connects to ports of their choosing, which no bridge passes on.
    network_mode: host
    environment:
      - FUSEBCI_TOKEN
    volumes:
      - ./fusebci.toml:/etc/fusebci/fusebci.toml:ro
      - state:/var/lib/fusebci
    init: true
    restart: on-failure:5
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  state:
