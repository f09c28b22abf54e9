#!/bin/sh
# A whole experiment over HTTP. Start the service first: fusebci serve --source sim:manual,easy
set -eu
url=${1:-http://127.0.0.1:8000}
post() { curl -sS --fail-with-body "$url/v1/$1" -d "$2" && echo; }

post calibration/start '{"classes": ["face", "car"]}'
for _ in 1 2 3 4 5 6 7 8; do
    for picture in face car; do
        post markers "{\"marker\": \"$picture\"}"
        sleep 0.3
    done
done
sleep 1.5

post calibration/train '{}'
while curl -sS "$url/v1/calibration" | grep -q '"training":"running"'; do sleep 0.5; done

# Marks a stimulus, and waits for its prediction.
post trials '{"marker": "face", "trial": "first"}'
