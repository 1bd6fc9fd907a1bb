"""Two Ray nodes on loopback for test_cluster.py, which sets the environment that keeps Ray there.

It prints the address, then obeys a line of standard input at a time, and ends the nodes when that closes.
"""

import sys
import time
from contextlib import suppress

from ray.cluster_utils import Cluster

import psutil  # isort: skip  (Ray brings it along)


def busy_worker(node):
    """Waits for a child process of this node to be running a job."""
    raylet = psutil.Process(node.all_processes["raylet"][0].process.pid)
    deadline = time.monotonic() + 600
    while time.monotonic() < deadline:
        for process in raylet.children(recursive=True):
            with suppress(psutil.Error):
                if "_run_on_node" in " ".join(process.cmdline()):
                    return process
        time.sleep(0.02)
    raise TimeoutError("the node ran no job")


if __name__ == "__main__":
    cluster = Cluster()
    try:
        head, second = (cluster.add_node(num_cpus=1, include_dashboard=False) for _ in range(2))
        print(cluster.address, flush=True)
        for order in map(str.strip, sys.stdin):
            if order == "kill a worker":
                busy_worker(head).kill()
            elif order == "kill a node":
                busy_worker(second)
                cluster.remove_node(second, allow_graceful=False)
            print("done", flush=True)
    finally:
        cluster.shutdown()
