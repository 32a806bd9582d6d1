"""`python -m tests.support.ray_cluster FILE`: run two Ray nodes of one CPU each until killed.

FILE gets the head's address and the process id of the second node's raylet.
"""

import signal
import sys

from ray.cluster_utils import Cluster

from wsrp_jax.formats.containers.files import write_whole

if __name__ == "__main__":
    node = {"num_cpus": 1, "object_store_memory": 100_000_000, "node_ip_address": "127.0.0.1"}
    # A dead node fails its checks at once, and a busy one still has ten seconds for each.
    head = {"include_dashboard": False, "_system_config": {"health_check_period_ms": 500}}
    cluster = Cluster(initialize_head=True, head_node_args=node | head)
    [raylet] = cluster.add_node(**node).all_processes["raylet"]
    write_whole(sys.argv[1], f"{cluster.address} {raylet.process.pid}")
    signal.pause()
