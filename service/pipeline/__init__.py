"""From a stream's samples and markers to epochs. No threads, sockets or HTTP."""
