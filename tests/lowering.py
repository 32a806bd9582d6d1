import re


def calls_the_host(stablehlo):
    """By its operations: the text also holds the names of the Python functions that traced it."""
    host_operation = r"custom_call @\w*callback|stablehlo\.(send|recv|infeed|outfeed)"
    return re.search(host_operation, stablehlo) is not None
