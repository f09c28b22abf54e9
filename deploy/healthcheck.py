"""Exits with 0 if the service that these settings describe answers."""

import http.client
import os
import ssl
import sys
from pathlib import Path

from fusebci.service.settings import load_settings

settings = load_settings(Path(os.environ["FUSEBCI_CONFIG"]))
if settings.tls_cert:
    # The certificate names the machine as others know it, and nothing is sent that needs protection.
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    connection = http.client.HTTPSConnection(settings.own_address, settings.port, timeout=5, context=context)
else:
    connection = http.client.HTTPConnection(settings.own_address, settings.port, timeout=5)
connection.request("GET", "/healthz")
sys.exit(connection.getresponse().status != 200)
