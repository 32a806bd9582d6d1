"""PMX, OX and CX as they are usually given, for permutations only."""


def pmx(keeper, donor, start, stop):
    """Goldberg and Lingle's form: swap the keeper's segment into a copy of the donor."""
    child = list(donor)
    for i in range(start, stop):
        j = child.index(keeper[i])
        child[i], child[j] = child[j], child[i]
    return child


def ox(keeper, donor, start, stop):
    rest = [gene for gene in donor[stop:] + donor[:stop] if gene not in keeper[start:stop]]
    tail = len(keeper) - stop
    return rest[tail:] + keeper[start:stop] + rest[:tail]


def cx(first, second):
    child, parents = [None] * len(first), [first, second]
    while None in child:
        i = child.index(None)
        while child[i] is None:
            child[i] = parents[0][i]
            i = first.index(second[i])
        parents.reverse()
    return child
